"""From one run's noise and currents to a model of each pair, and R² at other amplitudes."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from labsync.analysis.fitted_pair import PHI, normal_form_r2, phase_model_r2, strongest_weak_noise
from labsync.analysis.phase_fit import series
from labsync.analysis.statistics import standard_error
from labsync.base.arrays import Floats
from labsync.base.conditions import COMMON, NONE, UNCORRELATED, ordered_conditions
from labsync.base.errors import InputError
from labsync.base.phrases import listed
from labsync.base.progress import Progress, no_progress, portion
from labsync.protocol.schema import correlation_of, parse_protocol
from labsync.protocol.seeds import generator
from labsync.results.findings import Results
from labsync.results.predict.fits import FEWEST_NOISY_CYCLES, FittedPair, fit_pairs
from labsync.results.predict.predicted import Band, Check, Crossing, PairPrediction, Prediction
from labsync.results.predict.prediction_text import doubts, findings
from labsync.results.run_trials import analyse_runs
from labsync.storage.run_reader import RunReader

_GRID_POINTS = 17
#: Amplitudes that vary by more than this take part in the dynamics.
_STEADY_AMPLITUDE = 0.12
#: A smaller difference in R² is within the error of the model's own average.
_TIE = 0.003
#: An amplitude within this factor of a measured one has nothing new to tell.
_NEW_AMPLITUDE = 1.2

#: For each condition, R² as (pairs, amplitudes).
_Curves = dict[str, Floats]


def predict(run_file: str | Path, *, progress: Progress = no_progress) -> Prediction:
    """Fit each pair at its weakest noise, and predict its R² against the amplitude."""
    results = analyse_runs([run_file], progress=portion(progress, 0, 0.3))
    pairs = fit_pairs(results.trials, portion(progress, 0.3, 0.6))
    if not pairs:
        raise InputError(
            f"{run_file}: no pair has {FEWEST_NOISY_CYCLES} cycles of complete trials under "
            "noise. Give an experiment's run, best one with 20 min of weak noise."
        )
    fits = [fit for pair in pairs for fit in pair.fits]
    per_volt = _strength_per_volt(run_file, float(np.median([fit.frequency_hz for fit in fits])))
    valid_to_v = float(np.median([strongest_weak_noise(fit) for fit in fits])) / per_volt
    measured_v = [volts for volts in results.amplitudes_v if volts]
    top_v = max(1.1 * max(measured_v), min(1.5 * valid_to_v, 10 * max(measured_v)))
    amplitudes_v = np.union1d(np.linspace(0, top_v, _GRID_POINTS), measured_v)
    run_had = (mean.condition for mean in results.means if mean.condition != NONE)
    strengths = amplitudes_v * per_volt
    phase_only = {
        name: np.array([phase_model_r2(p.fits, strengths, correlation_of(name)) for p in pairs])
        for name in ordered_conditions([UNCORRELATED, COMMON, *run_had])
    }
    keeps_amplitudes = bool(np.median([fit.amplitude_spread for fit in fits]) > _STEADY_AMPLITUDE)
    curves = phase_only
    if keeps_amplitudes:
        curves = _with_amplitudes(pairs, strengths, phase_only, portion(progress, 0.6, 1))
    predicted = tuple(_pair(pair, k, curves, phase_only) for k, pair in enumerate(pairs))
    advantage = (curves[UNCORRELATED] - curves[COMMON]).mean(axis=0)
    prediction = Prediction(
        title=results.about.title,
        simulated=results.simulated,
        phases_rad=PHI,
        amplitudes_v=amplitudes_v,
        pairs=predicted,
        r2={name: r2.mean(axis=0) for name, r2 in curves.items()},
        phase_only_r2={name: r2.mean(axis=0) for name, r2 in phase_only.items()},
        keeps_amplitudes=keeps_amplitudes,
        checks=tuple(_checks(results, predicted, amplitudes_v)),
        crossings=tuple(crossings(amplitudes_v, advantage)),
        valid_to_v=valid_to_v,
        next_amplitude_v=next_amplitude_v(amplitudes_v, advantage, measured_v, valid_to_v),
    )
    warnings = *_unfitted(results, pairs), *doubts(prediction)
    return replace(prediction, notes=tuple(findings(prediction)), warnings=warnings)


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


def _strength_per_volt(run_file: str | Path, frequency_hz: float) -> float:
    """The root of the spectral density of the run's kind of noise, at an amplitude of 1 V."""
    with RunReader(run_file) as run:
        rate_hz, text = run.rate_hz, run.header.protocol_text
    lasting_s = parse_protocol(text, str(run_file)).value.noise.correlation_time if text else 0.0
    memory = math.exp(-1 / (rate_hz * lasting_s)) if lasting_s else 0.0
    turn = math.cos(2 * math.pi * frequency_hz / rate_hz)
    return math.sqrt((1 - memory**2) / (1 - 2 * memory * turn + memory**2) / rate_hz)


def _with_amplitudes(
    pairs: Sequence[FittedPair], strengths: Floats, phase_only: _Curves, progress: Progress
) -> _Curves:
    """A pair whose amplitudes could not be fitted keeps its phase model."""
    forms = [[fit.normal_form for fit in pair.fits if fit.normal_form] for pair in pairs]
    whole = [k for k, pair in enumerate(forms) if len(pair) == 2]
    curves = {name: r2.copy() for name, r2 in phase_only.items()}
    for done, name in enumerate(curves if whole else ()):
        curves[name][whole] = normal_form_r2(
            [forms[k] for k in whole],
            strengths,
            correlation_of(name),
            generator(0, "prediction"),
            portion(progress, done / len(curves), (done + 1) / len(curves)),
        )
    return curves


def _pair(pair: FittedPair, index: int, curves: _Curves, phase_only: _Curves) -> PairPrediction:
    first, second = pair.fits
    assert pair.row.trial.electrodes is not None
    return PairPrediction(
        pair=pair.row.pair,
        label=pair.row.label,
        electrodes=pair.row.trial.electrodes,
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


def _checks(
    results: Results, pairs: Sequence[PairPrediction], amplitudes_v: Floats
) -> Iterator[Check]:
    for mean in results.means:
        same = [pair for pair in pairs if pair.pair in mean.by_pair]
        if not same or mean.amplitude_v is None:
            continue
        name, at = mean.condition, int(np.searchsorted(amplitudes_v, mean.amplitude_v))
        if name == NONE:
            name, at = UNCORRELATED, 0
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
        )


def _unfitted(results: Results, pairs: Sequence[FittedPair]) -> Iterator[str]:
    fitted = {pair.row.pair for pair in pairs}
    if missing := [label for pair, label in results.labels.items() if pair not in fitted]:
        yield f"Not fitted, for lack of usable trials under noise: {listed(missing)}."
    if stuck := [pair.row.label for pair in pairs if pair.fits[0].coverage < 1]:
        yield (
            f"The phase difference did not go all the way round in {listed(stuck)}, so part of "
            "the coupling function is a guess, and so is R² under stronger noise."
        )
