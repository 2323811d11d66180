"""The evidence on each trial, as tables that any front can show."""

from collections.abc import Iterable

from labsync.base.phrases import MISSING, TextTable, number_text
from labsync.results.findings import Results, TrialResult
from labsync.results.portrait import Electrode
from labsync.results.result_text import with_settings

QUALITY_CAPTION = (
    "Gain and lag are those of the noise's direct share in each current, and “noise left” is what "
    "its removal left of it. Amplitude and correlation are measured on the recorded noise. A "
    "group gives the range over its electrodes."
)
ELECTRODES_CAPTION = (
    "The amplitude is half the swing in a cycle. The jitter is the standard deviation of the "
    "periods over their mean. With a phase diffusion D, the phase's variance grows as 2Dt."
)


def quality_table(results: Results) -> TextTable:
    """One row for each of `results.trials`, in their order."""
    header = (
        results.unit, "condition", "cleaning", "gain (mA/V)", "lag (ms)", "noise left (%)",
        "amplitude (mV)", "correlation", "used (%)", "flags",
    )  # fmt: skip
    return with_settings(header, [(row.trial.setting, _quality(row)) for row in results.trials])


def _quality(row: TrialResult) -> tuple[str, ...]:
    measures, channels = row.measures, row.measures.qualities
    scale, unit = (1e3, "") if row.trial.in_si_units else (1.0, " as saved")
    gain = _each((one.gain for one in channels), scale, "#.3g")
    amplitude = _each((one.noise_amplitude for one in channels), scale, ".3g")
    out = [] if not row.left_out else ["left out"] if row.flags else [f"left out: {row.left_out}"]
    return (
        row.label,
        row.condition or MISSING,
        " / ".join(dict.fromkeys(one.cleaning for one in channels)),
        gain + unit * (gain != MISSING),
        _each((one.lag_s for one in channels), 1e3, "z.1f"),
        _each((one.noise_left for one in channels), 100, ".1f"),
        amplitude + unit * (amplitude != MISSING),
        number_text(measures.noise_correlation, "z.3f"),
        f"{100 * measures.used_share:.0f}",
        "; ".join([*row.flags, *out]),
    )


def _each(values: Iterable[float | None], scale: float, style: str) -> str:
    scaled = [None if value is None else value * scale for value in values]
    known = [value for value in scaled if value is not None]
    if not known:
        return MISSING
    if len(scaled) > 2:
        return f"{min(known):{style}} to {max(known):{style}}"
    return " / ".join(number_text(value, style) for value in scaled)


def electrodes_of(row: TrialResult) -> tuple[Electrode, ...]:
    known = row.portrait.electrodes if row.portrait else ()
    return known or (Electrode(),) * len(row.trial.channels)


def cluster_names(row: TrialResult, *, in_phase: bool = False) -> list[list[str]]:
    if row.portrait is None:
        return []
    sets = row.portrait.in_phase_clusters if in_phase else row.portrait.clusters
    return [[row.trial.channels[place] for place in places] for places in sets]


def electrodes_table(row: TrialResult) -> TextTable:
    """Each electrode of one trial, with the numbers of the clusters that it is in."""
    scale, unit = (1e6, " (µA)") if row.trial.in_si_units else (1.0, "")
    header = ("electrode", "f (Hz)", f"amplitude{unit}", "jitter (%)", "D (rad²/s)")
    columns = [
        list(row.trial.channels),
        [number_text(hertz, "#.4g") for hertz in row.measures.frequencies_hz],
        [_each([one.amplitude], scale, ".4g") for one in electrodes_of(row)],
        [_each([one.period_jitter], 100, ".2f") for one in electrodes_of(row)],
        [number_text(one.phase_diffusion, ".2g") for one in electrodes_of(row)],
    ]
    if len(row.trial.channels) == 1 or row.portrait is None:
        return header, list(zip(*columns, strict=True))
    for sets in (row.portrait.clusters, row.portrait.in_phase_clusters):
        numbers = {place: str(n) for n, places in enumerate(sets, 1) for place in places}
        columns.append([numbers.get(place, MISSING) for place in range(len(columns[0]))])
    return (*header, "locked cluster", "in-phase cluster"), list(zip(*columns, strict=True))
