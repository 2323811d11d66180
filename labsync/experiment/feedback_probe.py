"""The step before any feedback: measuring each electrode's resistance, gain and lag."""

from pathlib import Path

import numpy as np

from labsync.engine.session import Session
from labsync.experiment.feedback_delay import FeedbackSettings, delay_samples
from labsync.experiment.survey.facts import remember
from labsync.protocol.feedback_setup import FeedbackChannel, FeedbackSetup
from labsync.protocol.steps import FEEDBACK_PROBE, Step
from labsync.storage.run_reader import RunReader

_SETTLE_S, _MEASURE_S = 30.0, 60.0
PROBE_S = _SETTLE_S + _MEASURE_S
#: A fast rate needs less time for as good a fit.
_MOST_SAMPLES = 2**17


def set_up_feedback(
    session: Session, settings: FeedbackSettings, potential_v: float, later_s: float
) -> FeedbackSetup:
    """It probes once in a run: a resumed one goes on with the same delay and the same law."""
    rate_hz, electrodes = session.header.requested_rate_hz, session.profile.electrodes
    loop = delay_samples(settings, session.profile, rate_hz), settings.predict, settings.limit_v
    step = Step(
        FEEDBACK_PROBE,
        FEEDBACK_PROBE,
        potential_v,
        _SETTLE_S,
        _MEASURE_S,
        background_v=settings.probe_v,
        title="Measuring the resistances",
    )
    if not session.is_done([step]):
        session.wire([])
        session.feedback = FeedbackSetup(*loop, (None,) * electrodes)
        session.play([step], later_s)

    def measure() -> FeedbackSetup:
        return FeedbackSetup(*loop, _channels(session.run_file))

    session.feedback = remember(session, "feedback", FeedbackSetup, measure, step.title)
    return session.feedback


def _channels(run_file: Path) -> tuple[FeedbackChannel | None, ...]:
    from labsync.analysis.probe_response import fit_probe
    from labsync.analysis.spectrum import oscillation_frequency

    with RunReader(run_file) as run:
        played = [s for s in run.segments() if s.key == FEEDBACK_PROBE and s.outcome == "valid"][-1]
        samples = run.read(max(played.measure_from, played.stop - _MOST_SAMPLES), played.stop)
        responses = fit_probe(samples.currents_a, samples.noise_v, rate_hz := run.rate_hz)
    channels = []
    for current, noise, one in zip(samples.currents_a.T, samples.noise_v.T, responses, strict=True):
        channel = None
        if one:
            taps = np.r_[np.zeros(one.first_lag), one.taps]
            own_a = current[len(taps) - 1 :] - np.convolve(noise, taps, "valid")
            low_a, high_a = np.quantile(own_a, [0.01, 0.99])
            hertz = oscillation_frequency(own_a, rate_hz) or 0.0
            rhythm = float(own_a.mean()), float(high_a - low_a), float(hertz)
            channel = FeedbackChannel(one.first_lag, one.taps, one.charging, *rhythm)
        channels.append(channel)
    return tuple(channels)
