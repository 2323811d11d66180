"""Ways in which a rig or a file can be imperfect, for `accuracy.py`."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy import signal

from tests.analysis.imperfect_rig import Cell, Inputs

#: Changes (currents, noise), each as (samples, 2), on their way into the file.
Spoil = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray | None]]


@dataclass(frozen=True)
class Recipe:
    name: str
    cell: Cell = field(default_factory=Cell)
    inputs: Inputs = field(default_factory=Inputs)
    spoil: Spoil | None = None
    volts: float = 0.05
    #: Of the usual length of a trial.
    length: float = 1.0
    #: Nothing is amiss that a user would have to know, so a flag is a false alarm.
    harmless: bool = False


def currents(change):
    return lambda currents, noise: (change(currents), noise)


def noise(change):
    return lambda currents, noise: (currents, change(noise))


def both(change):
    return lambda currents, noise: (change(currents), change(noise))


def second(change):
    return lambda values: np.column_stack([values[:, 0], change(values)[:, 1]])


def between(start, stop, change):
    """Only in this part of the trial, given in shares of it."""

    def changed(values):
        part, values = slice(int(start * len(values)), int(stop * len(values))), values.copy()
        values[part] = change(values)[part]
        return values

    return changed


def late(samples):
    return lambda values: np.roll(values, samples, axis=0)


def filtered(hertz, kind="low", order=1):
    sections = signal.butter(order, hertz, kind, fs=200, output="sos")

    def changed(values):
        mean = values.mean(axis=0)
        return signal.sosfilt(sections, values - mean, axis=0) + mean * (kind == "low")

    return changed


def hissing(size, mean=0.0, keep=1):
    def changed(values):
        random = np.random.default_rng(abs(hash(values[:9].sum())))
        return keep * values + random.normal(mean, size, values.shape)

    return changed


def rounded(step):
    return lambda values: np.rint(values / step) * step


def compressed(scale):
    return lambda values: scale * np.tanh((values - values.mean(axis=0)) / scale)


def ramp(values):
    return np.linspace(0, 1, len(values))[:, None]


def resampled(factor):
    def changed(values):
        rows = np.arange(len(values))
        return np.column_stack([np.interp(rows * factor, rows, one) for one in values.T])

    return changed


def wandering(samples):
    """A lag that swings by this much, three times in the trial."""

    def changed(values):
        rows = np.arange(len(values))
        moved = np.rint(rows + samples * np.sin(6 * np.pi * rows / len(rows))).astype(int)
        return values[moved.clip(0, len(rows) - 1)]

    return changed


def dropping(every):
    return lambda values: np.resize(np.delete(values, np.s_[::every], axis=0), values.shape)


def held(samples):
    return lambda values: np.repeat(values[::samples], samples, axis=0)[: len(values)]


def bursts(size, every):
    return lambda values: values + size * (np.arange(len(values)) % every > every - 40)[:, None]


SLOW = {"cell": Cell(potentiostat=(10, 2)), "inputs": Inputs(follower=(10, 2))}
PEAKED = Inputs(peakedness=1.4, floor_a=1e-6)
RELAXATION = Cell(potential=(15, 15))
DEAD = hissing(1e-6, 2e-5, keep=0)

#: What has been seen to do no harm, or to mislead, behind this rig.
KNOWN = [
    Recipe("ideal", harmless=True),
    Recipe(
        "amplifiers at 100 Hz",
        Cell(potentiostat=(100, 1)),
        Inputs(follower=(100, 1)),
        harmless=True,
    ),
    Recipe(
        "amplifiers at 20 Hz", Cell(potentiostat=(20, 1)), Inputs(follower=(20, 1)), harmless=True
    ),
    Recipe("both second order at 10 Hz", **SLOW, harmless=True),
    Recipe("fractional lags", inputs=Inputs(lags=(1.3, 2.7)), harmless=True),
    Recipe("20 µA of hum", inputs=Inputs(hum_a=28e-6), harmless=True),
    Recipe("2 % crosstalk", inputs=Inputs(crosstalk=0.02), harmless=True),
    Recipe("20 Ω of shared solution", Cell(solution_ohm=20), harmless=True),
    Recipe("50 µA spikes every 10 s", inputs=Inputs(spikes_a=5e-5), harmless=True),
    Recipe("ageing of 1 %", Cell(ageing=0.01), harmless=True),
    *(
        Recipe(f"clock {ppm} ppm off", inputs=Inputs(clock_ppm=ppm), harmless=True)
        for ppm in (10, 20, 100, -100)
    ),
    Recipe("noise column is the set point", spoil=noise(lambda v: 0 * v + 1.1)),
    Recipe("noise's last tenth is zeros", spoil=noise(between(0.9, 1, np.zeros_like))),
    Recipe("noise columns swapped", spoil=noise(np.fliplr)),
    Recipe("noise 1 s late", spoil=noise(late(200))),
    Recipe("one current inverted", spoil=currents(second(np.negative))),
    Recipe("18 % railed", inputs=Inputs(railed=0.18), volts=0.1),
    Recipe("below the Hopf point", Cell(potential=(9.5, 9.5))),
]

OTHERS = [
    # Other rates, amplitudes, lengths, waveforms and conventions.
    Recipe("10 mV", volts=0.01, harmless=True),
    Recipe("100 mV", volts=0.1, harmless=True),
    Recipe("150 mV", volts=0.15, harmless=True),
    Recipe("20 Hz", Cell(rate_hz=20), volts=0.016, harmless=True),
    Recipe(
        "50 Hz, clock 100 ppm off",
        Cell(rate_hz=50),
        Inputs(clock_ppm=100),
        volts=0.025,
        harmless=True,
    ),
    Recipe(
        "800 Hz, clock 50 ppm off",
        Cell(rate_hz=800),
        Inputs(clock_ppm=50),
        volts=0.1,
        length=0.5,
        harmless=True,
    ),
    Recipe(
        "800 Hz, both at 10 Hz",
        Cell(potentiostat=(10, 2), rate_hz=800),
        Inputs(follower=(10, 2)),
        volts=0.1,
        length=0.5,
        harmless=True,
    ),
    Recipe("a tenth as long", length=0.1),
    Recipe("locked", Cell(coupling=0.02), harmless=True),
    Recipe("uncoupled", Cell(coupling=0), harmless=True),
    Recipe("correlation time 50 ms", Cell(correlation_s=0.05), volts=0.012, harmless=True),
    Recipe("correlation time 1 s", Cell(correlation_s=1), volts=0.008, harmless=True),
    Recipe("peaked", inputs=PEAKED, harmless=True),
    Recipe("peaked, 100 mV", inputs=PEAKED, volts=0.1, harmless=True),
    Recipe("relaxation", RELAXATION, harmless=True),
    Recipe(
        "relaxation, 100 mV, clock 100 ppm off",
        RELAXATION,
        Inputs(clock_ppm=100),
        volts=0.1,
        harmless=True,
    ),
    Recipe("both currents inverted", spoil=currents(np.negative), harmless=True),
    Recipe("noise on top of V0", spoil=noise(lambda v: v + 1.1), harmless=True),
    Recipe("unequal gains", spoil=currents(second(lambda v: 10 * v)), harmless=True),
    Recipe("no noise column", spoil=noise(lambda v: None)),
    # Clocks and lags.
    Recipe("clock 3 ppm off", inputs=Inputs(clock_ppm=3), harmless=True),
    Recipe("clock 300 ppm off", inputs=Inputs(clock_ppm=300)),
    Recipe("clock 1000 ppm off", inputs=Inputs(clock_ppm=1000)),
    Recipe("clock 100 ppm off, 100 mV", inputs=Inputs(clock_ppm=100), volts=0.1, harmless=True),
    Recipe(
        "clock 50 ppm off, both at 10 Hz",
        SLOW["cell"],
        Inputs(follower=(10, 2), clock_ppm=50),
        volts=0.1,
        harmless=True,
    ),
    Recipe(
        "clock 50 ppm off, slow noise",
        Cell(correlation_s=0.1),
        Inputs(clock_ppm=50),
        volts=0.01,
        harmless=True,
    ),
    Recipe("one input's clock 100 ppm off", spoil=currents(second(dropping(10_000)))),
    Recipe("noise interpolated, 50 ppm off", spoil=noise(resampled(1 + 5e-5))),
    Recipe("a wandering lag", spoil=currents(wandering(3))),
    Recipe("currents lose 1 sample midway", spoil=currents(between(0.5, 1, late(-1)))),
    Recipe("currents lose 0.5 s midway", spoil=currents(between(0.6, 1, late(-100)))),
    Recipe("one current loses 0.2 s midway", spoil=currents(second(between(0.5, 1, late(-40))))),
    Recipe("lags of 1 and 30 samples", inputs=Inputs(lags=(1, 30)), harmless=True),
    Recipe("one noise column 0.1 s late", spoil=noise(second(late(20)))),
    Recipe("one noise column 1 s late", spoil=noise(second(late(200)))),
    Recipe("noise 30 s early", spoil=noise(late(-6000))),
    # Amplifiers.
    Recipe("follower at 3 Hz", inputs=Inputs(follower=(3, 1))),
    Recipe("follower at 1 Hz", inputs=Inputs(follower=(1, 1)), volts=0.1),
    Recipe("follower of order 4 at 5 Hz", inputs=Inputs(follower=(5, 4))),
    Recipe("follower of order 8 at 20 Hz", inputs=Inputs(follower=(20, 8))),
    Recipe("potentiostat at 2 Hz", Cell(potentiostat=(2, 1))),
    Recipe(
        "both second order at 5 Hz, 100 mV",
        Cell(potentiostat=(5, 2)),
        Inputs(follower=(5, 2)),
        volts=0.1,
    ),
    Recipe("both second order at 2 Hz", Cell(potentiostat=(2, 2)), Inputs(follower=(2, 2))),
    Recipe("one follower at 5 Hz", spoil=currents(second(filtered(5)))),
    Recipe("AC coupled at 0.1 Hz", spoil=currents(filtered(0.1, "high"))),
    Recipe("one AC coupled at 0.1 Hz", spoil=currents(second(filtered(0.1, "high")))),
    Recipe("potentiostat limits at 75 mV", Cell(limit_v=0.075)),
    Recipe("potentiostat limits at 125 mV", Cell(limit_v=0.125)),
    Recipe("soft saturation", spoil=currents(compressed(1.5e-4))),
    Recipe("slight saturation", spoil=currents(compressed(4e-4))),
    Recipe("1 % railed", inputs=Inputs(railed=0.01), volts=0.1),
    Recipe("5 % railed, then 2 µA of noise", inputs=Inputs(railed=0.05, floor_a=2e-6), volts=0.1),
    Recipe(
        "10 % railed, then filtered",
        inputs=Inputs(railed=0.1),
        spoil=currents(filtered(40)),
        volts=0.1,
    ),
    Recipe("relaxation, 10 % railed", RELAXATION, Inputs(railed=0.1), volts=0.025),
    Recipe("gain drifts by 10 %", spoil=currents(lambda v: v * (1 + 0.1 * ramp(v)))),
    Recipe("gain doubles midway", spoil=currents(second(between(0.5, 1, lambda v: 2 * v)))),
    Recipe(
        "one inverted for the last third",
        spoil=currents(second(between(0.67, 1, lambda v: 6.5e-4 - v))),
    ),
    Recipe(
        "peaked, one inverted, no noise column",
        inputs=PEAKED,
        spoil=lambda i, v: (i * [1, -1], None),
    ),
    Recipe("one current and its noise inverted", spoil=both(second(np.negative))),
    Recipe("10 % crosstalk", inputs=Inputs(crosstalk=0.1)),
    Recipe("5 % crosstalk, 100 mV", inputs=Inputs(crosstalk=0.05), volts=0.1),
    Recipe("−5 % crosstalk", inputs=Inputs(crosstalk=-0.05)),
    Recipe("100 Ω of shared solution", Cell(solution_ohm=100)),
    # What else is in the currents.
    Recipe("10 µA of white noise", inputs=Inputs(floor_a=1e-5)),
    Recipe("steps of 10 µA", spoil=currents(rounded(1e-5))),
    Recipe("hum folded to 1.2 Hz", inputs=Inputs(hum_a=5e-6, hum_hz=198.8)),
    Recipe("hum folded to 0.45 Hz", inputs=Inputs(hum_a=4e-6, hum_hz=199.55)),
    Recipe("hum folded to 0.48 Hz", inputs=Inputs(hum_a=5e-6, hum_hz=199.52)),
    Recipe("hum folded to 1 Hz", inputs=Inputs(hum_a=5e-6, hum_hz=199.0)),
    Recipe("1 mA spikes", inputs=Inputs(spikes_a=1e-3)),
    Recipe("bubbles", spoil=currents(bursts(1e-4, 3000))),
    Recipe("baseline drifts by 50 µA", inputs=Inputs(baseline_a=5e-5), harmless=True),
    Recipe("baseline steps by 20 µA", spoil=currents(between(0.4, 1, lambda v: v + 2e-5))),
    Recipe("baseline wanders", spoil=currents(lambda v: v + 1e-5 * np.sin(60 * ramp(v)))),
    Recipe("one dies at 70 %", spoil=currents(second(between(0.7, 1, DEAD)))),
    Recipe(
        "one is a bare resistor", spoil=lambda i, v: (second(lambda _: DEAD(i) + v / 1e3)(i), v)
    ),
    Recipe("sinks below the Hopf point", Cell(potential=(10.85, 9.3))),
    Recipe("just below the Hopf point", Cell(potential=(10.0, 10.0)), volts=0.025),
    Recipe("below it, clock 50 ppm off", Cell(potential=(9.5, 9.5)), Inputs(clock_ppm=50)),
    Recipe("below it, no noise column", Cell(potential=(9.5, 9.5)), spoil=noise(lambda v: None)),
    # The noise column.
    Recipe("noise measured with 5 mV of error", spoil=noise(hissing(0.005))),
    Recipe("noise measured with 15 mV of error", spoil=noise(hissing(0.015))),
    Recipe(
        "slow noise, 1 mV of error",
        Cell(correlation_s=0.3),
        spoil=noise(hissing(0.001)),
        volts=0.01,
    ),
    Recipe("noise measured through 10 Hz", spoil=noise(filtered(10))),
    Recipe("noise measured, AC coupled", spoil=noise(filtered(0.3, "high"))),
    Recipe("noise rounded to 10 mV", spoil=noise(rounded(0.01))),
    Recipe("noise column clipped", spoil=noise(lambda v: v.clip(-0.08, 0.08))),
    Recipe("noise logged at half the rate", spoil=noise(held(2))),
    Recipe("noise's first 2 % are zeros", spoil=noise(between(0, 0.02, np.zeros_like))),
    Recipe("noise frozen for 40 %", spoil=noise(between(0.3, 0.7, lambda v: 0 * v + 0.03))),
    Recipe("first noise column twice", spoil=noise(lambda v: v[:, [0, 0]])),
    Recipe("noise of another trial", spoil=noise(np.flipud)),
    Recipe("set point, 10 mV", spoil=noise(lambda v: 0 * v + 1.1), volts=0.01),
    Recipe("set point, relaxation", RELAXATION, spoil=noise(lambda v: 0 * v + 1.1)),
    Recipe("set point, both at 10 Hz", **SLOW, spoil=noise(hissing(1e-4, 1.1, keep=0))),
    Recipe(
        "last tenth zeros, slow noise",
        Cell(correlation_s=0.3),
        spoil=noise(between(0.9, 1, np.zeros_like)),
        volts=0.01,
    ),
    # Several at once.
    Recipe(
        "everything mild",
        Cell(potentiostat=(40, 2), ageing=0.01, solution_ohm=10),
        Inputs(
            (30, 2),
            (1.3, 4.1),
            30,
            5e-6,
            crosstalk=0.01,
            spikes_a=2e-5,
            baseline_a=1e-5,
            floor_a=1.5e-6,
            peakedness=1.4,
        ),
        harmless=True,
    ),
    Recipe(
        "swapped, late and 50 ppm off",
        inputs=Inputs(clock_ppm=50),
        spoil=noise(lambda v: late(200)(v)[:, ::-1]),
    ),
    Recipe(
        "inverted and 100 ppm off",
        inputs=Inputs(clock_ppm=100),
        spoil=currents(second(np.negative)),
    ),
    Recipe(
        "last tenth zeros, 20 ppm, 20 Hz",
        inputs=Inputs(follower=(20, 1), clock_ppm=20),
        spoil=noise(between(0.9, 1, np.zeros_like)),
    ),
]
