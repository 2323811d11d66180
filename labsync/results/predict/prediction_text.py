"""A prediction as sentences, a table and JSON."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import orjson

from labsync.base.conditions import COMMON, UNCORRELATED
from labsync.base.phrases import TextTable, amplitude_text, counted, listed, number_text
from labsync.results.findings import Results
from labsync.results.predict.fits import FittedPair
from labsync.results.predict.predicted import Prediction

_WIDEST_BAND = 0.25
_LARGEST_MISS = 0.05


def findings(prediction: Prediction) -> Iterator[str]:
    if prediction.lead is None:
        yield "R² is not predicted: that needs pairs, with their applied noise recorded."
        return
    fitted_at = listed(map(amplitude_text, sorted({p.fitted_at_v for p in prediction.pairs})))
    yield f"Fitted to {counted(len(prediction.pairs), 'pair')}, from the trials at {fitted_at}."
    if prediction.keeps_amplitudes:
        yield (
            "The oscillations' amplitudes change markedly as the pairs slip, so the prediction "
            "keeps them beside the phases. What the phases alone would give is shown too."
        )
    for crossing in prediction.crossings:
        other = COMMON if crossing.leader == UNCORRELATED else UNCORRELATED
        where = _rough(crossing.amplitude_v)
        yield f"{crossing.leader.capitalize()} noise overtakes {other} noise near {where}."
    if not prediction.crossings:
        top = _rough(prediction.amplitudes_v[-1])
        yield f"Common and uncorrelated noise do not change order up to {top}."
    yield (
        f"Above about {_rough(prediction.valid_to_v)} the noise is too strong for a phase model "
        "to hold, and the curves are only a guide."
    )
    volts = prediction.next_amplitude_v
    lead = prediction.lead
    uncorrelated, common, low, high = (
        np.interp(volts, prediction.amplitudes_v, values)
        for values in (prediction.r2[UNCORRELATED], prediction.r2[COMMON], lead.low, lead.high)
    )
    yield (
        f"Try {amplitude_text(volts)} next: the predicted R² is {uncorrelated:.3f} with "
        f"uncorrelated and {common:.3f} with common noise. The 95 % interval of that difference is "
        f"{low:+.3f} to {high:+.3f}{', so their order is uncertain' if low < 0 < high else ''}."
    )


def omissions(
    prediction: Prediction, results: Results, pairs: Sequence[FittedPair]
) -> Iterator[str]:
    """What could not be fitted, and what was fitted to doubtful data."""
    groups = {row.pair: row for row in results.trials}
    fitted, mapped = {pair.row.pair for pair in pairs}, {one.group for one in prediction.networks}
    missing = [k for k, row in groups.items() if k not in fitted and len(row.trial.channels) == 2]
    if pairs and missing:
        labels = listed(groups[k].label for k in missing)
        yield f"Not fitted, for lack of usable trials under noise: {labels}."
    if unmapped := [row.label for k, row in groups.items() if k not in {*mapped, *missing}]:
        yield f"Too few sound cycles to tell who is coupled to whom: {listed(unmapped)}."
    if stuck := [pair.row.label for pair in pairs if pair.fits[0].coverage < 1]:
        yield (
            f"The phase difference did not go all the way round in {listed(stuck)}, so part of "
            "the coupling function is a guess, and so is R² under stronger noise."
        )
    used = [row for row in results.trials if row.pair in mapped | fitted and not row.left_out]
    if any(row.measures.band_passed for row in used):
        yield (
            "The applied noise, if there was any, could not be removed. A noise that electrodes "
            "share can pass for coupling between them."
        )
    unclear = (r for r in used if any(f.kind == "unclear phase" for f in r.measures.all_flags))
    if labels := listed(dict.fromkeys(row.label for row in unclear)):
        yield f"The model needs a clear phase, and deserves little trust in {labels}."
    if any(not pair.row.trial.in_si_units for pair in pairs):
        yield "The file does not give all its units. The noise is taken to be in volts."


def doubts(prediction: Prediction) -> Iterator[str]:
    if not prediction.pairs:
        return
    if min(pair.fitted_at_v for pair in prediction.pairs) > prediction.valid_to_v:
        yield "Even the run's weakest noise is too strong for a sound fit. Run a weaker one."
    bands = [band for pair in prediction.pairs for band in pair.sensitivities]
    if np.median([np.mean(g.high - g.low) / np.ptp(g.values) for g in bands]) > _WIDEST_BAND:
        yield "The noise was too weak, or too brief, to pin g(θ) down. Run a stronger one."
    if missed := [
        f"{check.condition} at {amplitude_text(check.amplitude_v)}"
        for check in prediction.checks
        if check.amplitude_v <= prediction.valid_to_v
        and abs(check.predicted - check.measured) > _LARGEST_MISS + 3 * (check.standard_error or 0)
    ]:
        yield f"The model misses this run's own R², and deserves little trust: {listed(missed)}."


def checks_table(prediction: Prediction) -> TextTable:
    header = ("amplitude", "condition", "pairs", "measured R²", "SE", "predicted", "± 95 %")
    return (*header, "phases alone", "in the fit"), [
        (
            amplitude_text(check.amplitude_v),
            check.condition,
            str(check.pairs),
            *(number_text(r2, ".3f") for r2 in (check.measured, check.standard_error)),
            *(f"{r2:.3f}" for r2 in (check.predicted, check.margin, check.phase_only)),
            "yes" if check.fitted else "no",
        )
        for check in prediction.checks
    ]


def prediction_json(prediction: Prediction) -> dict[str, Any]:
    text = orjson.dumps(asdict(prediction), option=orjson.OPT_SERIALIZE_NUMPY)
    return dict(orjson.loads(text))


def _rough(amplitude_v: float) -> str:
    return amplitude_text(float(f"{amplitude_v:.2g}"))
