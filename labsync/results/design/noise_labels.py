"""Whether a trial's recorded noise is what its condition and amplitude say."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import fft

from labsync.base.arrays import Floats
from labsync.base.conditions import NONE
from labsync.base.phrases import amplitude_text, condition_text
from labsync.protocol.schema import correlation_of
from labsync.results.findings import Doubt, Measured
from labsync.results.trial import Trial

#: What a recording's own gain and bandwidth may account for, besides chance.
_AMPLITUDE_SLACK, _CORRELATION_SLACK = 0.15, 0.1
_STANDARD_ERRORS = 4
#: A correlation this far off is nearer to another standard condition.
_ANOTHER_CONDITION = 0.5
#: Noise counts as applied from this share of the amplitude on, or of 10 mV if that is unknown.
_APPLIED_SHARE, _USUAL_V = 0.25, 0.01
_MOST_SAMPLES = 2**18
_BIN_S = 0.5
#: In cycles.
_HARMLESS_STEP = 0.003


def with_labels_checked(one: Measured) -> Measured:
    if one.condition is None or one.measures.noise_amplitude is None:
        return one
    return replace(one, design_doubts=(*one.design_doubts, *_contradictions(one)))


def _contradictions(one: Measured) -> Iterator[Doubt]:
    trial, spreads = one.trial, [each.noise_amplitude or 0.0 for each in one.measures.qualities]
    labelled = f"the trial is labelled as {condition_text(str(one.condition))}, but"
    if one.condition == NONE:
        # In units unknown, only a trace in the current shows that the noise is more than a hiss.
        strong = max(spreads) > _APPLIED_SHARE * (trial.amplitude_v or _USUAL_V)
        if strong and (trial.in_si_units or any(q.gain for q in one.measures.qualities)):
            yield Doubt(f"{labelled} noise of {_size(max(spreads), trial)} was recorded", True)
        return
    if min(spreads) <= 1e-6 * (trial.amplitude_v or 0.0):
        yield Doubt(f"{labelled} its recorded noise is constant", not one.measures.band_passed)
        return
    yield from _amplitude(trial, spreads)
    found, wanted = one.measures.noise_correlation, _correlation(str(one.condition))
    if found is None or wanted is None or abs(found - wanted) <= _CORRELATION_SLACK:
        return
    noise = _noise(trial)
    chance = _STANDARD_ERRORS * (1 - wanted**2) / np.sqrt(_independent_samples(noise))
    if wanted > _ANOTHER_CONDITION and (apart_s := _out_of_step(noise) / trial.rate_hz):
        if apart_s * max(f or 0.0 for f in one.measures.frequencies_hz) > _HARMLESS_STEP:
            yield Doubt(
                f"the trial has the same noise in two columns, {apart_s:.2g} s out of step, so "
                "that its currents may be set out of step by as much"
            )
        return
    # One noise, recorded through two filters, is correlated only over longer times.
    miss = min(abs(found - wanted), abs(_slow_correlation(noise, trial.rate_hz) - wanted))
    if miss > _CORRELATION_SLACK + chance:
        text = f"{labelled} its recorded noises have a correlation of {found:z.2f}"
        yield Doubt(text, bool(miss > _ANOTHER_CONDITION))


def _amplitude(trial: Trial, spreads: list[float]) -> Iterator[Doubt]:
    if not trial.amplitude_v or trial.decimated or trial.clipped_noise_samples:
        return
    # A column without a unit may be in volts or in millivolts.
    meant = [trial.amplitude_v * scale for scale in ((1,) if trial.in_si_units else (1, 1e3))]
    miss, worst = max((min(abs(np.log(s / size)) for size in meant), s) for s in spreads)
    if miss <= _AMPLITUDE_SLACK:
        return
    noise = _noise(trial)
    kurtosis = float(np.mean(noise**4) / max(np.mean(noise**2) ** 2, 1e-300))
    chance = _STANDARD_ERRORS / 2 * np.sqrt(max(kurtosis - 1, 0) / _independent_samples(noise))
    if miss > _AMPLITUDE_SLACK + chance:
        yield Doubt(
            f"the trial's amplitude is given as {amplitude_text(trial.amplitude_v)}, but its "
            f"recorded noise has {_size(worst, trial)}"
        )


def _size(spread: float, trial: Trial) -> str:
    """Two digits, so that trials with the same fault get the same words."""
    rounded = float(f"{spread:.2g}")
    return amplitude_text(rounded) if trial.in_si_units else f"{rounded:g} in its own unit"


def _correlation(condition: str) -> float | None:
    try:
        return correlation_of(condition)
    except ValueError:
        return None


def _noise(trial: Trial) -> Floats:
    _, noise = trial.read(0, min(trial.samples, _MOST_SAMPLES))
    assert noise is not None
    own = noise[:, trial.columns].astype(np.float64)
    return np.asarray(own - own.mean(axis=0))


def _independent_samples(noise: Floats) -> float:
    """As for noise with one correlation time."""
    memory = max(np.sum(noise[1:] * noise[:-1]) / max(np.sum(noise**2), 1e-300), 0.0)
    return max(float(len(noise) * (1 - memory) / (1 + memory)), 1.0)


def _out_of_step(noise: Floats) -> int:
    """By how many samples a copy of the first noise is furthest from it. Zero without copies."""
    changes = np.diff(noise, axis=0)
    spectra = fft.rfft(changes / np.maximum(np.linalg.norm(changes, axis=0), 1e-300), axis=0)
    likeness = fft.irfft(spectra[:, 1:] * spectra[:, :1].conj(), len(changes), axis=0)
    shifts = likeness.argmax(axis=0)
    if likeness.max(axis=0).min() < 0.7:
        return 0
    return int(np.minimum(shifts, len(changes) - shifts).max())


def _slow_correlation(noise: Floats, rate_hz: float) -> float:
    width = int(np.clip(_BIN_S * rate_hz, 1, max(len(noise) // 32, 1)))
    sums = noise[: len(noise) // width * width].reshape(-1, width, noise.shape[1]).sum(axis=1)
    sums /= np.maximum(np.linalg.norm(sums, axis=0), 1e-300)
    return float((sums.T @ sums)[np.triu_indices(noise.shape[1], 1)].mean())
