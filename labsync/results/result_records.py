"""Results as plain records, which JSON, CSV and data frames all share."""

from dataclasses import asdict, fields

from labsync.analysis.statistics import PairedTest
from labsync.results.findings import Comparison, Results, TrialResult
from labsync.results.measuring import flag_texts
from labsync.results.result_text import all_notes, statement

Record = dict[str, object]

TRIAL_KEYS = (
    "pair", "label", "electrodes", "amplitude_v", "condition", "r2", "r_bar", "frequency_1_hz",
    "frequency_2_hz", "slips", "synchronized_share", "cross_ohm", "start_s", "analysed_s",
    "clipped_noise_samples", "method", "flags", "left_out", "source", "simulated",
)  # fmt: skip
COMPARISON_KEYS = (
    "amplitude_v", "a", "b", "n", "mean_a", "mean_b", "difference", "t", "p", "p_holm",
    "p_permutation", "ci_low", "ci_high", "effect_size", "remark", "simulated",
)  # fmt: skip


def results_json(results: Results) -> Record:
    """Everything, as JSON values. What is unknown is None, never NaN."""
    return {
        "simulated": results.simulated,
        "trials": trial_records(results),
        "means": [
            {
                "amplitude_v": mean.amplitude_v,
                "condition": mean.condition,
                "n": len(mean.by_pair),
                "mean": mean.mean,
                "standard_error": mean.standard_error,
            }
            for mean in results.means
        ],
        "comparisons": comparison_records(results),
        "statement": statement(results),
        "warnings": list(results.warnings),
        "notes": all_notes(results),
    }


def trial_records(results: Results) -> list[Record]:
    return [_trial(row, results) for row in results.trials]


def comparison_records(results: Results) -> list[Record]:
    return [_comparison(one, results) for one in results.comparisons]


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
        *measures.frequencies_hz,
        synchrony and synchrony.slips,
        synchrony and synchrony.synchronized_share,
        trial.cross_ohm,
        round(trial.start_s, 9),
        round(measures.duration_s, 9),
        trial.clipped_noise_samples,
        method + (", protophase corrected" if results.protophase else ""),
        flag_texts(trial, measures),
        row.left_out,
        trial.source,
        results.simulated,
    )
    return dict(zip(TRIAL_KEYS, values, strict=True))


def _comparison(one: Comparison, results: Results) -> Record:
    test = asdict(one.test) if one.test else dict.fromkeys(key.name for key in fields(PairedTest))
    known = {**vars(one), **test, "difference": one.difference, "simulated": results.simulated}
    return {key: known[key] for key in COMPARISON_KEYS}
