"""Small protocols, profiles and run files for tests."""

import time

from labsync.base.places import bundled_files
from labsync.storage.run_records import Header

PROTOCOL = """\
format = 1
name = "Test"
potential = "1.10 V"

[noise]
rate = "200 Hz"
amplitudes = ["50 mV"]
conditions = ["none", "common", "uncorrelated"]

[schedule]
settle = "2 s"
trial = "40 s"
order = "counterbalanced"

[[pairs]]
electrodes = [1, 2]
cross_resistance = "6.9 kΩ"

[[pairs]]
electrodes = [3, 4]
cross_resistance = "6.9 kΩ"
"""


def edited(text, *changes):
    for old, new in changes:
        assert old in text, old
        text = text.replace(old, new)
    return text


def profile_text(name="simulated", electrodes=None, extra=""):
    text = bundled_files("hardware_profiles")[name].read_text(encoding="utf-8")
    if electrodes:
        text = edited(text, ("electrodes = 25", f"electrodes = {electrodes}"))
    return text + extra


def header(electrodes=4, protocol=PROTOCOL, profile=None, kind="experiment", seed=7):
    return Header(
        run_id=f"test {time.time_ns()}",
        name="Test",
        kind=kind,
        started="2026-01-01T00:00:00+00:00",
        seed=seed,
        rig_name="Simulated cell",
        simulated=True,
        cell=f"simulated cell {seed}",
        electrodes=electrodes,
        requested_rate_hz=200.0,
        protocol_text=protocol,
        profile_text=profile or profile_text(electrodes=electrodes),
        versions={},
    )


def wait_for(condition, timeout_s=90):
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)
    return value
