"""Small run files of sine waves, whose R² is known exactly."""

import zlib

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


def make_run(
    path, *, shift=0.0, dead=(), stopped=False, note=None, clipped=0, balanced=False, **header
):
    """Three pairs under three conditions at 50 mV. `dead` holds (electrode, condition).

    The conditions come in a fixed order, unless `balanced`. Each name gives other samples.
    """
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
            played = [CONDITIONS[(number + k * balanced) % 3] for k in range(3)]
            writer.append(_samples(start, played, shift, dead, zlib.crc32(path.name.encode())))
            outcome = "open" if stopped and condition == CONDITIONS[-1] else "valid"
            segment = Segment(
                number, condition, "trial", 1.1, start, start + SETTLE, writer.sample_count, outcome
            )
            records = [
                TrialRecord(segment, pair, 0.05, name, clipped)
                for pair, name in zip(PAIRS, played, strict=True)
            ]
            writer.set_segment(segment, records)
        if note:
            writer.add_event(Event(100, 0.0, "note", note))
        writer.end(Ending("stopped", "Stopped by the user.") if stopped else Ending("finished"))
    return path


def _samples(start, played, shift, dead, seed):
    count, random = SETTLE + MEASURE, np.random.default_rng([start, seed])
    noise = random.normal(0, 0.05, (count, 6))
    angles = 2 * np.pi * 0.507 * np.arange(count)[:, None] / RATE_HZ + random.uniform(
        0, 6, 3
    ).repeat(2)
    for pair, condition in zip(PAIRS, played, strict=True):
        first, second = pair.columns
        noise[:, pair.columns] *= condition != "none"
        if condition == "common":
            noise[:, second] = noise[:, first]
        # While settling the pairs are in phase, which must not count.
        angles[SETTLE:, second] += true_phi(pair.number, condition, shift)
    currents = 3e-4 + 2e-5 * np.sin(angles) + np.roll(noise, 1, axis=0) / 1000
    currents[:, [number - 1 for number, when in dead if when == played[(number - 1) // 2]]] = 0
    return Samples(start, np.full(count, 1.1), noise, currents)
