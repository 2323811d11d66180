"""Small run files of sine waves, whose R² is known exactly."""

import numpy as np

from labsync.protocol.steps import Pair
from labsync.storage.run_records import Ending, Event, Header, Samples, Segment, TrialRecord
from labsync.storage.run_writer import RunWriter, create_run_file

RATE_HZ = 50.0
SETTLE, MEASURE = 500, 3000
PAIRS = [Pair(k + 1, (2 * k + 1, 2 * k + 2), 6900.0) for k in range(3)]
CONDITIONS = ("none", "common", "uncorrelated")


def true_phi(pair, condition, shift=0.0):
    return shift + {"none": 1.5, "common": 1.0, "uncorrelated": 0.4}[condition] * (1 + pair / 20)


def true_r2(pair, condition, shift=0.0):
    return np.cos(true_phi(pair, condition, shift) / 2) ** 2


def make_run(path, *, shift=0.0, dead=(), stopped=False, note=None, clipped=0, **header):
    """Three pairs under three conditions at 50 mV. `dead` holds (electrode, condition)."""
    fields = {
        "run_id": path.name, "name": "Sines", "kind": "experiment", "seed": 1,
        "started": "2026-01-02T03:04:05+00:00", "rig_name": "Made up", "simulated": True,
        "cell": "one", "electrodes": 6, "requested_rate_hz": RATE_HZ, "protocol_text": "",
        "profile_text": "", "versions": {},
    }  # fmt: skip
    create_run_file(path, Header(**(fields | header)))
    with RunWriter(path) as writer:
        for number, condition in enumerate(CONDITIONS):
            start = writer.sample_count
            writer.append(_samples(start, condition, shift, dead))
            outcome = "open" if stopped and condition == CONDITIONS[-1] else "valid"
            segment = Segment(
                number, condition, "trial", 1.1, start, start + SETTLE, writer.sample_count, outcome
            )
            records = [TrialRecord(segment, pair, 0.05, condition, clipped) for pair in PAIRS]
            writer.set_segment(segment, records)
        if note:
            writer.add_event(Event(100, 0.0, "note", note))
        writer.end(Ending("stopped", "Stopped by the user.") if stopped else Ending("finished"))
    return path


def _samples(start, condition, shift, dead):
    count = SETTLE + MEASURE
    noise = np.random.default_rng(start).normal(0, 0.05, (count, 6)) * (condition != "none")
    if condition == "common":
        noise[:, 1::2] = noise[:, ::2]
    angles = np.tile(2 * np.pi * 0.507 * np.arange(count)[:, None] / RATE_HZ, 6)
    # While settling the pairs are in phase, which must not count.
    angles[SETTLE:, 1::2] += [true_phi(pair.number, condition, shift) for pair in PAIRS]
    currents = 3e-4 + 2e-5 * np.sin(angles) + np.roll(noise, 1, axis=0) / 1000
    currents[:, [electrode - 1 for electrode, when in dead if when == condition]] = 0
    return Samples(start, np.full(count, 1.1), noise, currents)
