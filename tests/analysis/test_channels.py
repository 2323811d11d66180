import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from labsync.analysis import channels
from labsync.analysis.channels import channel_phases
from tests.analysis.cell import record, unit_noise

TIME = np.arange(40_000) / 200
WAVE = np.sin(2 * np.pi * 0.503 * TIME)
HISS = np.random.default_rng(0).standard_normal(len(TIME))


def channel_of(current):
    return channel_phases(current[:, None], np.zeros((len(current), 1)), 200.0).channels[0]


@pytest.mark.parametrize(
    ("rate_hz", "frequency_hz"), [(2, 0.0213), (50, 0.5), (50, 4.1), (200, 12.3), (2000, 0.11)]
)
def test_the_phase_of_a_drifting_cosine_is_its_argument(rate_hz, frequency_hz):
    time = np.arange(int(80.3 / frequency_hz * rate_hz)) / rate_hz
    current = np.cos(2 * np.pi * frequency_hz * time + 1) + 5 * (time / time[-1]) ** 2
    phases = channel_phases(current[:, None], np.zeros((len(time), 1)), rate_hz)
    (channel,) = phases.channels
    error = np.angle(np.exp(1j * (channel.phase - 2 * np.pi * frequency_hz * phases.time_s - 1)))
    assert channel.flag is None
    assert channel.frequency_hz == pytest.approx(frequency_hz, rel=1e-3)
    assert np.sqrt(np.mean(error**2)) < 0.08


@pytest.mark.parametrize(
    ("current", "kind"),
    [
        (np.full(len(TIME), 2e-3), "flat"),
        (1e-7 * HISS, "flat"),
        (np.rint(0.3 * HISS), "flat"),
        (np.minimum(WAVE + 0.01 * HISS, 0.9), "clipped"),
        (np.exp(-TIME / 50) + 1e-3 * HISS, "not oscillating"),
        (np.cumsum(HISS), "not oscillating"),
        (WAVE * (TIME < 90) + 0.01 * HISS, "flat"),
        (WAVE * np.where(TIME < 60, 1, 0.05), "not oscillating"),
        (WAVE * np.where(TIME < 140, 1, 0.05) + 0.005 * HISS, None),
        (WAVE[:800], "not oscillating"),
        (np.where(TIME % 10 < 0.1, np.nan, WAVE), "not finite"),
        (WAVE, None),
        (np.sin(np.pi * TIME), None),
        (np.rint(40 * WAVE), None),
        (WAVE + HISS, None),
        (1e-12 * WAVE, None),
        (WAVE[:2400], None),
    ],
)
def test_unfit_channels_are_flagged_and_fit_ones_are_not(current, kind):
    flag = channel_of(current).flag
    assert (flag and flag.kind) == kind


def test_a_recording_in_pieces_gives_the_phases_of_the_whole(monkeypatch):
    current = (WAVE + 3 * np.roll(HISS, 1))[:, None]
    whole = channel_phases(current, HISS[:, None], 200.0)
    monkeypatch.setattr(channels, "PIECE_SAMPLES", 7001)
    pieces = channel_phases(current, HISS[:, None], 200.0)
    np.testing.assert_allclose(pieces.time_s, whole.time_s)
    np.testing.assert_allclose(pieces.channels[0].phase, whole.channels[0].phase, atol=0.02)


@pytest.mark.filterwarnings("error")
@given(st.integers(0, 400), st.sampled_from([0.0, 1e-15, 1.0, 1e12]), st.floats(2, 200))
def test_any_short_recording_gives_finite_phases_or_a_flag(samples, scale, period):
    noise = HISS[:samples, None]
    current = scale * (np.sin(2 * np.pi * np.arange(samples) / period)[:, None] + noise)
    for recorded in (noise, None):
        (channel,) = channel_phases(current, recorded, 20.0).channels
        assert channel.flag or np.isfinite(channel.phase).all()


def test_an_electrode_under_strong_slow_noise_still_oscillates():
    currents, noise, _ = record([("common", 0.1), ("uncorrelated", 0.1)] * 8, seconds=200, kind=0.2)
    found = channel_phases(currents, noise, 200.0).channels
    assert [channel.flag for channel in found] == [None] * 32
    assert all(0.3 < channel.frequency_hz < 0.6 for channel in found)


def test_a_passive_electrode_that_follows_slow_noise_does_not_oscillate():
    noise = unit_noise(0.2, len(TIME), 32, 200.0, np.random.default_rng(0))
    currents = noise - lfilter([0.02], [1, -0.98], noise, axis=0)
    unflagged = [c for c in channel_phases(currents, noise, 200.0).channels if not c.flag]
    assert not unflagged
