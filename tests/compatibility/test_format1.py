"""Files saved in format 1 open whole. Never change them, or what is expected of them."""

import hashlib
import shutil
from pathlib import Path

import pytest

import labsync
from labsync.protocol.schema import load_protocol, parse_protocol
from labsync.rig.backends import load_profile, parse_profile
from labsync.storage.run_reader import RunReader

FOLDER = Path(__file__).with_name("format1")


@pytest.fixture
def run_file(tmp_path):
    return shutil.copy(FOLDER / "stopped.labsync", tmp_path)


def test_the_protocol():
    protocol = load_protocol(FOLDER / "protocol.toml").value
    noise, schedule = protocol.noise, protocol.schedule
    assert (protocol.name, protocol.cell, protocol.potential) == ("Format 1", "fixture", 1.1)
    assert (noise.rate, noise.amplitudes, noise.correlation_time) == (25, (0.02,), 0.01)
    assert (noise.distribution, noise.burst_shape) == ("gamma", 4)
    assert (schedule.settle, schedule.trial, schedule.order) == (5, 40, "random")
    assert [(p.electrodes, p.cross_resistance) for p in protocol.pairs] == [
        ((1, 2), 6900),
        ((3, 4), None),
    ]


def test_the_profiles():
    simulated = load_profile(FOLDER / "profile.toml").value
    assert (simulated.electrodes, simulated.cell.frequency_spread) == (4, 0.01)
    hardware = load_profile(FOLDER / "hardware-profile.toml").value
    assert (hardware.limits.max_potential, hardware.limits.max_current) == (1.8, 0.0018)
    assert (hardware.outputs.channels[16], hardware.inputs.gain) == ("cDAQ1Mod2/ao0", (0.001,))
    assert hardware.cell_switch.line == "cDAQ1Mod4/port0/line0"


def test_the_run_holds_all_that_was_recorded(run_file):
    with RunReader(run_file) as run:
        samples = run.read(0, run.sample_count)
        arrays = samples.potential_v, samples.noise_v, samples.currents_a
        assert [hashlib.sha256(array.tobytes()).hexdigest()[:16] for array in arrays] == [
            "49db4a8032c78952",
            "66cd58f6c8366c53",
            "7e94b82f566a4c79",
        ]
        assert (run.status, run.rate_hz, run.header.seed) == ("stopped", 25, 1)
        assert [(s.measure_from, s.stop, s.outcome) for s in run.segments()][1:3] == [
            (180, 1180, "valid"),
            (1305, 1419, "invalid"),
        ]
        assert [(e.sample, e.text) for e in run.events() if e.kind == "note"] == [(1400, "A note.")]
        assert parse_protocol(run.header.protocol_text).value.name == "Format 1"
        assert parse_profile(run.header.profile_text).value.electrodes == 4


def test_the_run_resumes_with_its_schedule(run_file):
    trials = labsync.resume(run_file).trials
    assert list(trials.condition[:2]) == ["uncorrelated", "none"]
    assert list(trials.r2[:2]) == pytest.approx([0.9892, 0.9998], abs=0.005)
    assert len(set(zip(trials.pair, trials.condition, strict=True))) == len(trials) == 6


def test_a_killed_run_keeps_its_samples_and_resumes_with_its_noise(tmp_path):
    """Its engine and guardian were killed in the second trial, and its log lies beside it."""
    shutil.unpack_archive(FOLDER / "interrupted.zip", tmp_path)
    run_file = tmp_path / "interrupted.labsync"
    with RunReader(run_file) as run:
        assert (run.status, run.sample_count) == ("interrupted", 1700)
    trials = labsync.resume(run_file).trials
    assert list(trials.condition) == ["common", "none", "none", "common", *["uncorrelated"] * 2]
    with RunReader(run_file) as run:
        kept = run.read(0, 1700).currents_a.tobytes()
        assert hashlib.sha256(kept).hexdigest()[:16] == "acacf953c90ca841"
        played = [s for s in run.segments() if s.kind == "trial"]
        assert [s.outcome for s in played] == ["valid", "invalid", "valid", "valid"]
        noise_v = run.read(played[-1].measure_from, played[-1].stop).noise_v[0]
        assert list(noise_v) == pytest.approx([-0.000889, 0.006949, -0.00359, 0.029068], abs=1e-6)
        assert run.status == "finished"
