"""Each imperfection of the simulated cell, measured from its currents."""

import numpy as np
import pytest
from scipy.signal import periodogram

from labsync.rig.backends import load_profile
from labsync.rig.simulated.cell import DummyCell, SimulatedCell
from labsync.rig.simulated.settings import CellSettings

REALISTIC = load_profile("realistic").value.cell


def only(**keys):
    quiet = {"measurement_noise": "0 A", "drift": "0 %", "frequency_spread": "0 %"}
    return CellSettings(**quiet | keys)


def steady(settings, seconds, electrodes=2, kind=SimulatedCell, potential_v=1.1):
    cell = kind(settings, electrodes, 200, seed=1)
    return cell.respond(np.full((200 * seconds, electrodes), potential_v))


def periods(current):
    x = current - current.mean()
    at = np.flatnonzero((x[:-1] < 0) & (x[1:] >= 0))
    return np.diff(at + x[at] / (x[at] - x[at + 1]))


def harmonics(current):
    spectrum = np.abs(np.fft.rfft((current - current.mean()) * np.hanning(len(current)), 2**17))
    peak = spectrum.argmax()
    return [spectrum[n * peak - 9 : n * peak + 9].max() / spectrum[peak] for n in (2, 3, 4)]


def test_the_waveform_has_its_mean_swing_and_harmonics():
    settings = only(mean_current="0.108 mA", swing="0.107 mA", harmonics=[0.27, 0.08, 0.03])
    current = steady(settings, 60)[:, 0]
    assert current.mean() == pytest.approx(0.108e-3, rel=0.02)
    assert np.ptp(current) == pytest.approx(0.107e-3, rel=0.01)
    assert harmonics(current) == pytest.approx([0.27, 0.08, 0.03], abs=0.025)
    assert np.abs(steady(settings, 60, potential_v=0.0)[-1]).max() < 1e-7


def test_realistic_has_the_waveform_of_a_measured_current(shared_data):
    measured = np.loadtxt(shared_data / "nickel" / "m092111_1.dat", max_rows=8000)[:, 0] * 1e-3
    made = steady(REALISTIC.model_copy(update={"frequency_spread": 0}), 40)[:, 0]
    assert harmonics(made) == pytest.approx(harmonics(measured), abs=0.025)
    assert (made.mean(), made.std()) == pytest.approx((measured.mean(), measured.std()), rel=0.1)


def test_jitter_is_the_scatter_of_the_period():
    currents = steady(only(jitter="0.3 %"), 200, 8)[8000:]
    scatter = np.mean([periods(one).std() / 400 for one in currents.T])
    assert scatter == pytest.approx(0.003, rel=0.1)


def test_ageing_lowers_the_frequency():
    lengths = periods(steady(only(ageing="10 %", ageing_time="30 s"), 300)[:, 0])
    assert lengths[0] / lengths[-1] == pytest.approx(0.9, abs=0.002)


def test_hum_shows_at_its_alias():
    hum = [{"frequency": "180 Hz", "level": "1 uA"}]
    currents = steady(only(hum=hum), 10, 200, DummyCell, 0.0)
    hertz, power = periodogram(currents[:, 0], 200)
    assert hertz[power.argmax()] == 20
    assert currents.std(axis=0).mean() == pytest.approx(1e-6, rel=0.1)


def test_the_noise_floor_is_shared_in_part():
    currents = steady(only(measurement_noise="1 uA", shared_noise=0.3), 100, 2, DummyCell, 0.0)
    assert currents.std() == pytest.approx(1e-6, rel=0.02)
    assert np.corrcoef(currents.T)[0, 1] == pytest.approx(0.3, abs=0.03)


def test_spikes_have_their_rate_and_size():
    currents = steady(only(spikes_per_minute=30, spike_size="5 uA"), 120, 10, DummyCell, 0.0)
    assert np.count_nonzero(currents) == pytest.approx(600, rel=0.15)
    assert 4.9e-6 < np.abs(currents).max() <= 5e-6


@pytest.mark.parametrize("key", ["bandwidth", "current_bandwidth"])
def test_an_amplifier_answers_a_step_with_its_time_constant(key):
    step_v = np.repeat([[0.0, 0.0], [1.0, 1.0]], 10, axis=0)
    currents = DummyCell(only(**{key: "10 Hz"}), 2, 200, seed=0).respond(step_v)
    exact = 1e-3 * (1 - np.exp(-2 * np.pi * 10 * np.arange(1, 11) / 200))
    assert currents[10:, 0] == pytest.approx(exact)


def test_block_sizes_change_nothing():
    potentials = 1.1 + 0.05 * np.random.default_rng(0).standard_normal((9000, 3))
    settings = REALISTIC.model_copy(update={"spikes_per_minute": 60})
    whole, in_parts = (SimulatedCell(settings, 3, 200, seed=4) for _ in range(2))
    parts = [in_parts.respond(part) for part in np.split(potentials, [1, 3999, 4001])]
    np.testing.assert_allclose(np.concatenate(parts), whole.respond(potentials), atol=1e-12)
