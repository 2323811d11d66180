"""From noise and currents to who is coupled to whom, and to R² at other amplitudes."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from labsync.analysis.fitted_pair import PHI, strongest_weak_noise
from labsync.analysis.phase_fit import series
from labsync.analysis.statistics import standard_error
from labsync.base.arrays import Floats
from labsync.base.blas import one_blas_thread
from labsync.base.conditions import COMMON, NONE, UNCORRELATED, ordered_conditions
from labsync.base.errors import InputError
from labsync.base.progress import Progress, no_progress, portion
from labsync.protocol.schema import correlation_of
from labsync.results.findings import Results
from labsync.results.predict.curves import margin, phase_only_r2, r2_with_amplitudes, resampled_r2
from labsync.results.predict.fits import (
    FEWEST_NOISY_CYCLES,
    FittedPair,
    fit_pairs,
    strength_per_volt,
)
from labsync.results.predict.networks import infer_network, network_findings
from labsync.results.predict.predicted import Band, Check, Crossing, PairPrediction, Prediction
from labsync.results.predict.prediction_text import doubts, findings, omissions
from labsync.results.predict.stretches import STEADY_AMPLITUDE, Material, amplitude_of, gather
from labsync.results.recordings.analyse_files import analyse_files
from labsync.results.recordings.roles import Assignment

_GRID_POINTS = 17
_RESAMPLED_POINTS = 5
_UNASSIGNED = Assignment()
#: A smaller difference in R² is within the error of the model's own average.
_TIE = 0.003
#: An amplitude within this factor of a measured one has nothing new to tell.
_NEW_AMPLITUDE = 1.2

#: For each condition, R² as (pairs, amplitudes).
_Curves = dict[str, Floats]


@one_blas_thread
def predict(
    file: str | Path, assignment: Assignment = _UNASSIGNED, *, progress: Progress = no_progress
) -> Prediction:
    """Fit each group of a run, export, recording or manifest at its weakest noise."""
    whole = analyse_files([file], assignment, progress=portion(progress, 0, 0.3))
    results, scan_notes = _first_point_of_a_scan(whole)
    materials = gather(results.trials, portion(progress, 0.3, 0.5))
    pairs = fit_pairs(materials)
    networks = tuple(filter(None, map(infer_network, materials)))
    # The wiring of a run's own pairs is no news.
    is_known = all(row.trial.cross_ohm and len(row.trial.channels) == 2 for row in results.trials)
    if not pairs and (is_known or not networks):
        raise InputError(
            f"{file}: no pair has {FEWEST_NOISY_CYCLES} cycles of sound trials under noise"
            f"{'' if is_known else ', and no group has enough cycles to show its coupling'}. "
            "Give a longer record of two or more electrodes, best 20 min with weak noise."
        )
    found = Prediction(results.about.title, results.simulated, PHI, np.empty(0), networks=networks)
    if pairs:
        found = _with_r2(found, results, materials, pairs, portion(progress, 0.5, 1))
    notes = *scan_notes, *findings(found), *network_findings(networks)
    return replace(found, notes=notes, warnings=(*omissions(found, results, pairs), *doubts(found)))


def _first_point_of_a_scan(results: Results) -> tuple[Results, list[str]]:
    points = list(dict.fromkeys(row.trial.setting.scan_text for row in results.trials))
    if len(points) < 2:
        return results, []
    trials = tuple(row for row in results.trials if row.trial.setting.scan_text == points[0])
    means = tuple(mean for mean in results.means if mean.setting.scan_text == points[0])
    return replace(results, trials=trials, means=means), [f"Of the scan, {points[0]} is used."]


def _with_r2(
    found: Prediction,
    results: Results,
    materials: Sequence[Material],
    pairs: Sequence[FittedPair],
    progress: Progress,
) -> Prediction:
    fits = [fit for pair in pairs for fit in pair.fits]
    per_volt = strength_per_volt(materials, float(np.median([fit.frequency_hz for fit in fits])))
    valid_to_v = float(np.median([strongest_weak_noise(fit) for fit in fits])) / per_volt
    measured_v = sorted(filter(None, {*results.amplitudes_v, *map(amplitude_of, results.trials)}))
    top_v = max(1.1 * max(measured_v), min(1.5 * valid_to_v, 10 * max(measured_v)))
    amplitudes_v = np.union1d(np.linspace(0, top_v, _GRID_POINTS), measured_v)
    coarse_v = np.linspace(0, top_v, _RESAMPLED_POINTS)
    had = (mean.condition for mean in results.means if _has_known_noise(mean.condition))
    names, strengths = ordered_conditions([UNCORRELATED, COMMON, *had]), amplitudes_v * per_volt
    keeps_amplitudes = bool(np.median([fit.amplitude_spread for fit in fits]) > STEADY_AMPLITUDE)
    phase_only = {name: phase_only_r2(pairs, strengths, name) for name in names}
    curves, resampled = dict(phase_only), {}
    for done, name in enumerate(names):
        share = portion(progress, done / len(names), (done + 1) / len(names))
        if keeps_amplitudes:
            curves[name] = r2_with_amplitudes(pairs, strengths, name, share)
        resampled[name] = resampled_r2(pairs, coarse_v * per_volt, name, keeps_amplitudes)

    def band(values: Floats, draws: Floats, lowest: float = 0.0) -> Band:
        half = np.interp(amplitudes_v, coarse_v, margin(draws, coarse_v / valid_to_v))
        return Band(values, (values - half).clip(lowest), (values + half).clip(max=1))

    r2 = {name: curve.mean(axis=0) for name, curve in curves.items()}
    advantage = r2[UNCORRELATED] - r2[COMMON]
    found = replace(
        found,
        amplitudes_v=amplitudes_v,
        pairs=tuple(_pair(pair, k, curves, phase_only) for k, pair in enumerate(pairs)),
        r2=r2,
        phase_only_r2={name: curve.mean(axis=0) for name, curve in phase_only.items()},
        r2_intervals={name: band(r2[name], resampled[name]) for name in names},
        lead=band(advantage, resampled[UNCORRELATED] - resampled[COMMON], -1),
        keeps_amplitudes=keeps_amplitudes,
        crossings=tuple(crossings(amplitudes_v, advantage)),
        valid_to_v=valid_to_v,
        next_amplitude_v=next_amplitude_v(amplitudes_v, advantage, measured_v, valid_to_v),
    )
    return replace(found, checks=tuple(_checks(results, found)))


def _has_known_noise(condition: str) -> bool:
    """A manifest may name its conditions as it likes."""
    try:
        return condition != NONE and abs(correlation_of(condition)) <= 1
    except ValueError:
        return False


def crossings(amplitudes_v: Floats, advantage: Floats) -> Iterator[Crossing]:
    """Where uncorrelated noise's advantage over common noise changes its sign."""
    for before, after in pairwise(np.flatnonzero(np.abs(advantage) > _TIE)):
        if advantage[before] * advantage[after] < 0:
            share = advantage[before] / (advantage[before] - advantage[after])
            volts = amplitudes_v[before] + share * (amplitudes_v[after] - amplitudes_v[before])
            yield Crossing(float(volts), UNCORRELATED if advantage[after] > 0 else COMMON)


def next_amplitude_v(
    amplitudes_v: Floats, advantage: Floats, measured_v: Sequence[float], valid_to_v: float
) -> float:
    """The new amplitude that most favours uncorrelated noise, or else best tells the two apart."""
    top_v = min(valid_to_v, amplitudes_v[-1])
    offered = np.array([float(f"{volts:.2g}") for volts in np.linspace(0.1, 0.97, 88) * top_v])
    distance = np.abs(np.log(offered[:, None] / measured_v)).min(axis=1)
    offered = offered[distance >= min(math.log(_NEW_AMPLITUDE), distance.max())]
    gain = np.interp(offered, amplitudes_v, advantage)
    return float(offered[np.argmax(gain if gain.max() > _TIE else np.abs(gain))])


def _pair(pair: FittedPair, index: int, curves: _Curves, phase_only: _Curves) -> PairPrediction:
    first, second = pair.fits
    return PairPrediction(
        pair=pair.row.pair,
        label=pair.row.label,
        electrodes=pair.row.trial.electrodes or (1, 2),
        fitted_at_v=pair.fitted_at_v,
        sensitivities=(
            _band(series(first.sensitivity, PHI)),
            _band(series(second.sensitivity, PHI)),
        ),
        coupling=_band(series(second.turning, -PHI) - series(first.turning, PHI)),
        r2={name: r2[index] for name, r2 in curves.items()},
        phase_only_r2={name: r2[index] for name, r2 in phase_only.items()},
    )


def _band(resampled: Floats) -> Band:
    return Band(resampled[0], *np.percentile(resampled[1:], [2.5, 97.5], axis=0))


def _checks(results: Results, found: Prediction) -> Iterator[Check]:
    pairs, amplitudes_v = found.pairs, found.amplitudes_v
    for mean in results.means:
        same = [pair for pair in pairs if pair.pair in mean.by_pair]
        if not same or mean.amplitude_v is None or mean.condition not in (NONE, *found.r2):
            continue
        name, at = mean.condition, int(np.searchsorted(amplitudes_v, mean.amplitude_v))
        if name == NONE:
            name, at = UNCORRELATED, 0
        band = found.r2_intervals[name]
        measured = np.array([mean.by_pair[pair.pair] for pair in same])
        yield Check(
            mean.amplitude_v,
            mean.condition,
            pairs=len(same),
            measured=float(measured.mean()),
            standard_error=standard_error(measured),
            predicted=float(np.mean([pair.r2[name][at] for pair in same])),
            phase_only=float(np.mean([pair.phase_only_r2[name][at] for pair in same])),
            fitted=any(pair.fitted_at_v == mean.amplitude_v for pair in same),
            margin=float(max(band.high[at] - band.values[at], band.values[at] - band.low[at])),
        )
