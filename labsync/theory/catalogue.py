"""Every model and its parameters. The defaults are the paper's."""

from dataclasses import replace

from labsync.base.conditions import STANDARD_CONDITIONS
from labsync.base.errors import InputError
from labsync.base.units import FREQUENCY, RESISTANCE, TIME, VOLTAGE
from labsync.theory.parameters import Model, Parameter

PARTIAL = "partial"
REDUCTION = "reduction"

_SIGMA = Parameter("sigma", "0,0.25,0.5,1,1.5,2", "Noise intensities σ.", high=100)
_NOISE = (
    Parameter(
        "noise",
        "uncorrelated",
        "How the oscillators' noises are related.",
        "choice",
        choices=(*STANDARD_CONDITIONS, PARTIAL),
    ),
    Parameter("correlation", "", "Correlation of any two noises; makes the noise partial.", high=1),
)
_COUPLING = Parameter("coupling", "0.95", "Coupling K.", low=-1000, high=1000)
_DETUNING = Parameter("detuning", "1", "Frequency difference Δω.", low=-1000, high=1000)
_SHEAR = Parameter("shear", "0", "Shear γ of a Stuart–Landau oscillator.", low=-10, high=10)
_ALPHA = Parameter("alpha", "1", "Frequency α of the first oscillator.", low=-100, high=100)
_GAMMA = Parameter("gamma", "0.01", "Γ of the first nickel electrode.", low=0.005, high=0.05)
_POTENTIAL = Parameter(
    "potential", "1.10 V", "Potential V0 of the nickel cell.", low=-2, high=2.5, dimension=VOLTAGE
)


def _averaging(duration: str, realizations: str) -> tuple[Parameter, ...]:
    return (
        Parameter("duration", duration, "Time over which R² is averaged.", low=1, high=1e8),
        Parameter("transient", "100", "Time let pass before that.", high=1e8),
        Parameter("realizations", realizations, "Independent runs.", "integer", 2, 10_000),
        Parameter(
            "step", "", "Time step and hold τ of the noise; else automatic.", low=1e-5, high=0.5
        ),
    )


_PHASE = (
    _DETUNING,
    Parameter("oscillators", "", "N; else 2, or as a table has it.", "integer", 2, 100_000),
    Parameter(
        "network", "all", "Links: A[i, j] is the pull of j on i.", "table", choices=("all", "ring")
    ),
    Parameter(
        "frequencies",
        "even",
        "Natural frequencies; even ones run from Δω/2 down to −Δω/2.",
        "table",
        choices=("even",),
    ),
    Parameter(
        "sensitivity",
        "constant",
        "g(θ); numbers are its values at evenly spaced phases from 0.",
        "table",
        choices=("constant", "cosine"),
    ),
)
_STUART_LANDAU = (
    Parameter(
        "force",
        "1",
        "1 is G = i, 2 is G = iz, 3 is G = F with Gamma bursts.",
        "choice",
        choices=("1", "2", "3"),
    ),
    _ALPHA,
    replace(_ALPHA, name="second_alpha", default="0", help="Frequency α of the second."),
    _SHEAR,
)
_JANUS = (
    replace(_COUPLING, default="1/6", help="Coupling K between nodes."),
    replace(_COUPLING, name="beta", default="1/6", help="Coupling β of a node's two faces."),
    _DETUNING,
    Parameter("nodes", "10", "Nodes N of each random network.", "integer", 2, 100_000),
    Parameter("degree", "2", "Links into and out of each node.", "integer", 1, 3),
)
_TWO_LAYER = (
    replace(_COUPLING, default="5", help="Coupling K″ of the large layer."),
    replace(_COUPLING, name="pair_coupling", help="Coupling K of the noisy pair."),
    _DETUNING,
    Parameter("oscillators", "500", "Oscillators in the large layer.", "integer", 2, 1_000_000),
    Parameter("width", "1", "Half width of their Lorentzian frequencies.", high=100),
)
_NICKEL = (
    Parameter(
        "sigma",
        "25 mV,50 mV,100 mV",
        "Standard deviations D of a noise sample.",
        high=1,
        dimension=VOLTAGE,
    ),
    *_NOISE,
    Parameter("coupling", "0.8", "Coupling as a share of that which locks the pair.", high=1000),
    Parameter(
        "resistance",
        "",
        "Cross resistor, in place of the coupling.",
        low=10,
        high=1e9,
        dimension=RESISTANCE,
    ),
    _POTENTIAL,
    _GAMMA,
    replace(_GAMMA, name="second_gamma", default="0.01007", help="Γ of the second."),
    Parameter("rate", "200 Hz", "Sample rate of the noise.", low=10, high=1e4, dimension=FREQUENCY),
    Parameter("duration", "20 min", "Length of a trial.", low=20, high=86400, dimension=TIME),
    Parameter("transient", "2 min", "Time let pass before it.", high=86400, dimension=TIME),
    Parameter("realizations", "32", "Independent trials.", "integer", 2, 10_000),
)
_REDUCTION = (
    Parameter(
        "cycle", "nickel", "The cycle to reduce.", "choice", choices=("nickel", "stuart-landau")
    ),
    _POTENTIAL,
    _GAMMA,
    _ALPHA,
    _SHEAR,
)

MODELS = {
    "fokker-planck": Model("Exact phase pair", (_SIGMA, *_NOISE, _COUPLING, _DETUNING)),
    "phase": Model(
        "Phase oscillators",
        (_SIGMA, *_NOISE, _COUPLING, *_PHASE, *_averaging("2000", "32")),
    ),
    "stuart-landau": Model(
        "Stuart–Landau pair",
        (_SIGMA, *_NOISE, _COUPLING, *_STUART_LANDAU, *_averaging("2000", "32")),
    ),
    "janus": Model("Janus networks", (_SIGMA, *_NOISE, *_JANUS, *_averaging("500", "100"))),
    "two-layer": Model(
        "Two layers",
        (replace(_SIGMA, default="1"), *_NOISE, *_TWO_LAYER, *_averaging("500", "10")),
    ),
    "nickel": Model("Nickel pair", _NICKEL),
    REDUCTION: Model("Phase reduction", _REDUCTION),
}


def find_model(name: str) -> str:
    """The name as `MODELS` spells it."""
    key = name.strip().lower().replace("_", "-")
    if key not in MODELS:
        raise InputError(f'There is no model "{name[:60]}". Choose {", ".join(MODELS)}.')
    return key
