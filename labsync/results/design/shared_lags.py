"""A trial without noise cannot show how late each input is. Its pair's other trials do."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from labsync.analysis.likeness import lag_differences
from labsync.results.findings import Measured, Remeasure


def with_shared_lags(measured: Sequence[Measured], measure: Remeasure) -> list[Measured]:
    """Otherwise the correction of the noisy trials alone would pass for an effect of noise."""
    shown: dict[Hashable, list[list[float]]] = defaultdict(list)
    for one in measured:
        lags = [each.lag_s for each in one.measures.qualities if each.lag_s is not None]
        if len(lags) == len(one.trial.channels) and not one.measures.all_flags:
            shown[_inputs(one)].append([lag - lags[0] for lag in lags])
    usual = {inputs: tuple(np.median(lags, axis=0).tolist()) for inputs, lags in shown.items()}
    found, again = list(measured), []
    for k, one in enumerate(measured):
        lags_s, hertz = usual.get(_inputs(one)), max(f or 0.0 for f in one.measures.frequencies_hz)
        if lags_s and lag_differences(lags_s, hertz)[0].any():
            found[k] = replace(one, trial=replace(one.trial, lags_s=lags_s))
            again += [k] * all(each.lag_s is None for each in one.measures.qualities)
    for k, anew in zip(again, measure([found[k].trial for k in again]), strict=True):
        found[k] = replace(anew, landmarks=found[k].landmarks)
    return found


def _inputs(one: Measured) -> Hashable:
    return one.trial.path or one.trial.source, one.trial.identity, one.trial.channels
