"""Results as plain records, which JSON, CSV and data frames all share."""

from dataclasses import asdict, fields

import numpy as np

from labsync.analysis.statistics import PairedTest
from labsync.base.arrays import Floats
from labsync.results.controls_text import methods_paragraph
from labsync.results.declared_text import declared_record
from labsync.results.findings import Comparison, Results, TrialResult
from labsync.results.quality import cluster_names, electrodes_of
from labsync.results.result_text import all_notes
from labsync.results.statement import statement

Record = dict[str, object]

#: What fits into a cell of a table.
FLAT_TRIAL_KEYS = (
    "pair", "label", "electrodes", "amplitude_v", "condition", "r2", "r_bar", "frequency_1_hz",
    "frequency_2_hz", "slips", "synchronized_share", "cross_ohm", "start_s", "analysed_s",
    "clipped_noise_samples", "method", "flags", "left_out", "source", "simulated", "phase",
    "r2_hilbert", "r2_adjusted", "r2_adjusted_reason", "coupling", "potential_v",
    "measured_noise_v", "measured_correlation", "used_share",
)  # fmt: skip
_ARRAY_KEYS = ("clusters", "in_phase_clusters", "course")
TRIAL_KEYS = (*FLAT_TRIAL_KEYS, "channels", "locking_matrix", *_ARRAY_KEYS)
COMPARISON_KEYS = (
    "amplitude_v", "a", "b", "n", "mean_a", "mean_b", "difference", "t", "p", "p_holm",
    "p_permutation", "ci_low", "ci_high", "effect_size", "remark", "simulated", "p_holm_all",
    "coupling", "potential_v", "doubts",
)  # fmt: skip
_VARIANT_KEYS = tuple(
    key for key in COMPARISON_KEYS if key not in ("p_permutation", "simulated", "doubts")
)


def results_json(results: Results) -> Record:
    """Everything, as JSON values. What is unknown is None, never NaN."""
    return {
        "simulated": results.simulated,
        "trials": trial_records(results),
        "means": [
            {
                **asdict(mean.setting),
                "condition": mean.condition,
                "n": len(mean.by_pair),
                "mean": mean.mean,
                "standard_error": mean.standard_error,
            }
            for mean in results.means
        ],
        "declared_test": declared_record(results.declared) if results.declared else None,
        "comparisons": comparison_records(results),
        "variants": {
            variant.key: [_comparison(one, results, _VARIANT_KEYS) for one in variant.comparisons]
            for variant in results.variants
        },
        "controls": asdict(results.controls)
        | {"cross_pair": [vars(one) for one in results.controls.cross_pair]},
        "feedback": [{"source": name, **asdict(one)} for name, one in results.about.feedback],
        "methods": methods_paragraph(results),
        "statement": statement(results),
        "warnings": list(results.warnings),
        "notes": all_notes(results),
    }


def trial_records(results: Results) -> list[Record]:
    return [_trial(row, results) for row in results.trials]


def comparison_records(results: Results) -> list[Record]:
    return [_comparison(one, results, COMPARISON_KEYS) for one in results.comparisons]


def _trial(row: TrialResult, results: Results) -> Record:
    trial, measures, synchrony = row.trial, row.measures, row.measures.synchrony
    method = "band-pass" if measures.band_passed else "feed-through removed"
    values = (
        row.pair,
        row.label,
        list(trial.electrodes) if trial.electrodes else None,
        row.amplitude_v,
        row.condition,
        row.r2,
        synchrony and synchrony.r_bar,
        *(*measures.frequencies_hz, None)[:2],
        synchrony and synchrony.slips,
        synchrony and synchrony.synchronized_share,
        trial.cross_ohm,
        round(trial.start_s, 9),
        round(measures.duration_s, 9),
        trial.clipped_noise_samples,
        method + (", protophase corrected" if results.protophase else ""),
        row.flags,
        row.left_out,
        trial.source,
        results.simulated,
        results.phase,
        row.r2_hilbert,
        row.r2_adjusted,
        row.why_not_adjusted,
        trial.coupling,
        trial.potential_v,
        measures.noise_amplitude,
        measures.noise_correlation,
        measures.used_share,
        _channels(row),
        [list(line) for line in measures.locking_matrix] if len(trial.channels) > 1 else None,
        *_array(row),
    )
    return dict(zip(TRIAL_KEYS, values, strict=True))


def _channels(row: TrialResult) -> list[Record]:
    measures = row.measures
    each = row.trial.channels, measures.frequencies_hz, electrodes_of(row), measures.qualities
    return [
        {"name": name, "frequency_hz": hertz, **vars(electrode)}
        | {key: value for key, value in vars(quality).items() if key != "flags"}
        for name, hertz, electrode, quality in zip(*each, strict=True)
    ]


def _array(row: TrialResult) -> tuple[object, ...]:
    portrait = row.portrait
    if portrait is None or not portrait.electrodes or len(row.trial.channels) == 1:
        return (None,) * len(_ARRAY_KEYS)
    course = {
        "time_s": _rounded(portrait.time_s),
        "r2": None if portrait.r2 is None else _rounded(portrait.r2),
        "reference": row.trial.channels[portrait.reference],
        "phases": _rounded(portrait.space_time.T),
    }
    return cluster_names(row), cluster_names(row, in_phase=True), course


def _rounded(values: Floats) -> object:
    cells = values.round(4).astype(object)
    cells[~np.isfinite(values)] = None
    return cells.tolist()


def _comparison(one: Comparison, results: Results, keys: tuple[str, ...]) -> Record:
    test = asdict(one.test) if one.test else dict.fromkeys(key.name for key in fields(PairedTest))
    known = {**vars(one), **vars(one.setting), **test, "difference": one.difference}
    known |= {"simulated": results.simulated, "doubts": list(one.doubts)}
    return {key: known[key] for key in keys}
