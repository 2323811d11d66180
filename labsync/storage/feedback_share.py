"""A run's currents without the share that feedback coupling put straight into them."""

from collections.abc import Sequence
from dataclasses import replace

from pydantic import TypeAdapter, ValidationError

from labsync.analysis.cleaning import without_feedback
from labsync.analysis.feedthrough import FeedThrough
from labsync.protocol.feedback_setup import FeedbackSetup
from labsync.storage.run_format import damaged
from labsync.storage.run_reader import RunReader
from labsync.storage.run_records import Samples

_SETUP = TypeAdapter(FeedbackSetup)


def feedback_setup(run: RunReader) -> FeedbackSetup | None:
    if (fact := run.fact("feedback")) is None:
        return None
    try:
        setup = _SETUP.validate_python(fact)
    except ValidationError as error:
        raise damaged(run.path, "its feedback is garbled") from error
    if len(setup.channels) != run.header.electrodes:
        raise damaged(run.path, "its feedback names other electrodes")
    return setup


def feedback_fits(setup: FeedbackSetup, electrodes: Sequence[int]) -> list[FeedThrough | None]:
    channels = (setup.channels[number - 1] for number in electrodes)
    return [FeedThrough(one.first_lag, one.taps) if one and one.taps else None for one in channels]


def read_without_feedback(
    run: RunReader, start: int, stop: int, electrodes: Sequence[int] | None = None
) -> Samples:
    """Like `run.read`. The noise's own share is still in the currents."""
    if (setup := feedback_setup(run)) is None:
        return run.read(start, stop, electrodes, order="F")
    fits = feedback_fits(setup, electrodes or range(1, run.header.electrodes + 1))
    start = max(start, 0)
    before = min(max((fit.first_lag + len(fit.taps) for fit in fits if fit), default=0), start)
    after = max((-fit.first_lag for fit in fits if fit), default=0)
    wide = run.read(start - max(before, 0), stop + max(after, 0), electrodes, order="F")
    currents = wide.currents_a
    if wide.feedback_v is not None:
        currents = without_feedback(currents, wide.feedback_v, fits)
    rows = slice(start - wide.start, max(stop, start) - wide.start)
    return replace(
        wide,
        start=start,
        potential_v=wide.potential_v[rows],
        noise_v=wide.noise_v[rows],
        currents_a=currents[rows],
        feedback_v=None if wide.feedback_v is None else wide.feedback_v[rows],
    )
