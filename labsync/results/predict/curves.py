"""Fitted pairs' R² against the noise's strength, and how far it may be off."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from labsync.analysis.fitted_pair import normal_form_r2, phase_model_r2
from labsync.analysis.phase_fit import NormalForm
from labsync.analysis.statistics import ALPHA
from labsync.base.arrays import Floats
from labsync.base.progress import Progress, no_progress
from labsync.protocol.schema import correlation_of
from labsync.protocol.seeds import generator
from labsync.results.predict.fits import FittedPair

RESAMPLINGS = 10
# The error of the model's form, which no resampling shows: without noise, and its growth up to the
# strongest weak noise. Both come from the nickel model, where it overstates uncorrelated noise.
_FORM_ERROR = 0.004
_FORM_ERROR_OF_NOISE = 0.014


def phase_only_r2(
    pairs: Sequence[FittedPair], strengths: Floats, condition: str, resampling: int = 0
) -> Floats:
    """As (pairs, strengths)."""
    correlation = correlation_of(condition)
    return np.array([phase_model_r2(one.fits, strengths, correlation, resampling) for one in pairs])


def r2_with_amplitudes(
    pairs: Sequence[FittedPair], strengths: Floats, condition: str, progress: Progress
) -> Floats:
    """As (pairs, strengths). A pair whose amplitudes could not be fitted keeps its phase model."""
    r2 = phase_only_r2(pairs, strengths, condition)
    if whole := _with_forms(pairs):
        forms = [[fit.normal_form for fit in pairs[k].fits if fit.normal_form] for k in whole]
        r2[whole] = _simulated(forms, strengths, condition, progress)
    return r2


def resampled_r2(
    pairs: Sequence[FittedPair], strengths: Floats, condition: str, keeps_amplitudes: bool
) -> Floats:
    """The mean over the pairs, as (resamplings, strengths)."""
    r2 = np.empty((RESAMPLINGS, len(pairs), len(strengths)))
    whole = _with_forms(pairs) if keeps_amplitudes else []
    if others := [k for k in range(len(pairs)) if k not in whole]:
        for draw in range(RESAMPLINGS):
            r2[draw, others] = phase_only_r2(
                [pairs[k] for k in others], strengths, condition, draw + 1
            )
    if whole:
        forms = [
            [fit.resampled_forms[draw] for fit in pairs[k].fits]
            for draw in range(RESAMPLINGS)
            for k in whole
        ]
        r2[:, whole] = _simulated(forms, strengths, condition).reshape(RESAMPLINGS, len(whole), -1)
    return np.asarray(r2.mean(axis=1))


def margin(resampled: Floats, shares_of_valid: Floats) -> Floats:
    """Half a 95 % interval, at strengths given as shares of the strongest weak noise."""
    chance = special.stdtrit(RESAMPLINGS - 1, 1 - ALPHA / 2) * resampled.std(axis=0, ddof=1)
    return np.asarray(chance + _FORM_ERROR + _FORM_ERROR_OF_NOISE * shares_of_valid)


def _with_forms(pairs: Sequence[FittedPair]) -> list[int]:
    return [k for k, pair in enumerate(pairs) if all(fit.normal_form for fit in pair.fits)]


def _simulated(
    forms: Sequence[Sequence[NormalForm]],
    strengths: Floats,
    condition: str,
    progress: Progress = no_progress,
) -> Floats:
    random = generator(0, "prediction")
    return normal_form_r2(forms, strengths, correlation_of(condition), random, progress)
