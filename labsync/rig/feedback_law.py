"""The law of feedback coupling, compiled: from the currents read to what is added to each output.

An electrode's own potential is E = V − R·I. A resistor R_c from electrode j would send the current
(E_j − E_i)/R_c into electrode i, and so does R·(E_j − E_i)/R_c added to its potential.

To predict E, a filter follows it with its slope and curvature, and goes on along a sinusoid of the
electrode's frequency. What the potentials already queued will add is known, and is added apart.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from labsync.base.arrays import Floats, Floats32, Ints
from labsync.models.simd.lanes import kernel
from labsync.protocol.feedback_setup import FeedbackChannel, FeedbackSetup
from labsync.protocol.steps import Link
from labsync.rig.profile import Limits

#: The filter's time constant as a share of the time predicted, within bounds that keep it well
#: above the oscillation, and below most of the measurement noise.
_SMOOTHING = 0.6
_FILTER_HZ = (2.5, 8.0)
_UNUSED = FeedbackChannel(0, (1.0,), 0.0, 0.0, 0.0)


class Law(NamedTuple):
    """Its constants and its state. The last axis of a table is the electrodes."""

    delay: int
    predict: bool
    #: The feedback's own limit, then the lowest and the highest potential.
    limits_v: tuple[float, float, float]
    #: The filter's gains for E, its slope and its curvature.
    gains: tuple[float, float, float]
    #: At each lag, the share of a potential that an input sees.
    taps: Floats
    #: R, `FeedbackChannel.charging`, and the square of the frequency in radians a sample.
    constants: Floats
    #: What the slope and the curvature add to E: over one sample, and over the delay.
    reaches: Floats
    #: Links as (source, target), and R/R_c of each.
    ends: Ints
    strengths: Floats
    #: Rows read and rows written since the stream began.
    counts: Ints
    #: Rings of the rows written: V0, and what was added to it.
    past_potential_v: Floats
    past_added_v: Floats
    #: E, its slope and curvature, the sum of what is written but not yet seen, and two for work.
    tracks: Floats


def new_law(setup: FeedbackSetup, limits: Limits, rate_hz: float) -> Law:
    """For the start of a stream, with no links."""
    channels = [channel or _UNUSED for channel in setup.channels]
    taps = np.zeros((max(one.first_lag + len(one.taps) for one in channels), len(channels)))
    for column, one in enumerate(channels):
        taps[one.first_lag :, column][: len(one.taps)] = np.array(one.taps) / one.gain
    # From the end of the sample that an input saw to the middle of the one that answers it.
    ahead = np.array([setup.delay_samples + one.lag_samples - 0.5 for one in channels])
    hertz = np.clip(rate_hz / (math.tau * _SMOOTHING * max(ahead.max(), 0.5)), *_FILTER_HZ)
    pole = math.exp(-math.tau * hertz / rate_hz)
    turn = np.array([math.tau * one.frequency_hz / rate_hz for one in channels])
    reaches = [
        (span * np.sinc(turn * span / np.pi), (span * np.sinc(turn * span / math.tau)) ** 2 / 2)
        for span in (1, ahead)
    ]
    ring = setup.delay_samples + len(taps)
    return Law(
        setup.delay_samples,
        setup.predict,
        (float(setup.limit_v), float(limits.min_potential), float(limits.max_potential)),
        (1 - pole**3, 1.5 * (1 - pole) ** 2 * (1 + pole), (1 - pole) ** 3),
        taps,
        np.array([[1 / one.gain for one in channels], [one.charging for one in channels], turn**2]),
        np.array(reaches),
        np.empty((0, 2), np.int64),
        np.empty(0),
        np.zeros(2, np.int64),
        np.zeros(ring),
        np.zeros((ring, len(channels))),
        np.zeros((6, len(channels))),
    )


def with_links(law: Law, links: Sequence[Link]) -> Law:
    """The same law and state, for another network."""
    ends = np.array([(link.source - 1, link.target - 1) for link in links], np.int64).reshape(-1, 2)
    ohms = np.array([link.ohm for link in links], np.float64)
    return law._replace(ends=ends, strengths=np.abs(law.constants[0, ends[:, 1]]) / ohms)


@kernel
def note_output(law: Law, potential_v: float, added_v: Floats) -> None:
    """Tell it of a row that was written."""
    place = law.counts[1] % len(law.past_potential_v)
    law.past_potential_v[place] = potential_v
    for i in range(len(added_v)):
        law.past_added_v[place, i] = added_v[i]
        law.tracks[3, i] += added_v[i]
    law.counts[1] += 1


@kernel
def _follow(law: Law, current_a: Floats) -> bool:
    """Put each E into tracks[4]. False while the input may still answer an earlier stream."""
    tracks, read = law.tracks, law.counts[0]
    law.counts[0] += 1
    tracks[4:] = 0
    for lag in range(min(len(law.taps), read + 1)):
        place = (read - lag) % len(law.past_potential_v)
        for i in range(len(current_a)):
            tracks[4, i] += law.taps[lag, i] * law.past_potential_v[place]
            tracks[5, i] += law.taps[lag, i] * law.past_added_v[place, i]
    ready = read >= len(law.taps)
    for i in range(len(current_a)):
        ohm, charging, bend = law.constants[0, i], law.constants[1, i], law.constants[2, i]
        seen_v = tracks[5, i]
        own_v = tracks[4, i] + seen_v - ohm * current_a[i]
        tracks[3, i] -= seen_v
        if not (ready and law.predict):
            tracks[0, i] = tracks[4, i] = own_v
            continue
        slope, curvature = tracks[1, i], tracks[2, i]
        sine, versine = law.reaches[0, 0, i], law.reaches[0, 1, i]
        cosine = 1 - bend * versine
        expected_v = tracks[0, i] + sine * slope + versine * curvature + charging * seen_v
        surprise_v = own_v - expected_v
        tracks[0, i] = expected_v + law.gains[0] * surprise_v
        tracks[1, i] = cosine * slope + sine * curvature + law.gains[1] * surprise_v
        tracks[2, i] = cosine * curvature - bend * sine * slope + law.gains[2] * surprise_v
        onward_v = law.reaches[1, 0, i] * tracks[1, i] + law.reaches[1, 1, i] * tracks[2, i]
        tracks[4, i] = tracks[0, i] + onward_v + charging * tracks[3, i]
    return bool(ready)


@kernel
def feed(
    law: Law, currents_a: Floats, potential_v: Floats, noise_v: Floats32, feedback_v: Floats32
) -> None:
    """Take the next rows read, and fill in `feedback_v` for as many next rows to be written."""
    most_v, lowest_v, highest_v = law.limits_v
    own_v, added_v = law.tracks[4], law.tracks[5]
    for row in range(len(currents_a)):
        ready = _follow(law, currents_a[row])
        added_v[:] = 0
        for link in range(len(law.strengths) if ready else 0):
            source, target = law.ends[link, 0], law.ends[link, 1]
            added_v[target] += law.strengths[link] * (own_v[source] - own_v[target])
        for i in range(len(added_v)):
            base_v = potential_v[row] + noise_v[row, i]
            # Just inside, so that float32 cannot carry it past a limit.
            floor_v = min(max(-most_v, lowest_v - base_v), 0.0) * (1 - 1e-6)
            ceiling_v = max(min(most_v, highest_v - base_v), 0.0) * (1 - 1e-6)
            wanted_v = added_v[i] if math.isfinite(added_v[i]) else 0.0
            feedback_v[row, i] = min(max(wanted_v, floor_v), ceiling_v)
            added_v[i] = np.float64(noise_v[row, i]) + feedback_v[row, i]
        note_output(law, potential_v[row], added_v)
