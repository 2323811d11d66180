"""The tests that every rig must pass. They need pytest, and a dummy cell in the real one's place.

class TestMyRig(RigContract):
    @pytest.fixture
    def profile(self):
        return load_profile("my-rig.toml").value
"""

import json
from collections.abc import Iterator
from contextlib import closing

import numpy as np
import pytest

from labsync.base.arrays import Floats
from labsync.protocol.steps import Pair
from labsync.rig.backends import rig_class
from labsync.rig.contract import Rig, RigOptions, StreamBroken
from labsync.rig.profile import Profile

_MOST_LAG = 4
_SAMPLES = 200


class RigContract:
    #: Of each channel of the dummy cell.
    ohm = 1000.0
    rate_hz = 200.0
    #: Whether an emulated clock keeps to the wall clock.
    real_time = False

    @pytest.fixture
    def options(self, profile: Profile) -> Iterator[RigOptions]:
        wanted = RigOptions(real_time=self.real_time, dummy_cell=True)
        with rig_class(profile).provide(profile, wanted) as provided:
            yield provided

    @pytest.fixture
    def unopened(self, profile: Profile, options: RigOptions) -> Iterator[Rig]:
        with closing(rig_class(profile)(profile, options)) as rig:
            try:
                yield rig
            finally:
                rig.make_safe()

    @pytest.fixture
    def rig(self, unopened: Rig) -> Rig:
        unopened.open()
        unopened.prepare(self.rate_hz, 4 * _SAMPLES)
        return unopened

    def queue(self, rig: Rig, samples: int, seed: int = 0) -> Floats:
        """Write noise around the middle of the limits, and return the potentials."""
        low_v, high_v = rig.profile.limits.min_potential, rig.profile.limits.max_potential
        shape = (samples, rig.profile.electrodes)
        noise_v = np.random.default_rng(seed).uniform(-0.1, 0.1, shape) * (high_v - low_v)
        rig.write(np.full(samples, (low_v + high_v) / 2), noise_v)
        return noise_v + (low_v + high_v) / 2

    def assert_follows(self, currents_a: Floats, potentials_v: Floats) -> None:
        """Ohm's law on every electrode, sample for sample, at one fixed lag."""
        assert currents_a.shape[1] == potentials_v.shape[1]
        count, seen_v = len(currents_a), currents_a[_MOST_LAG:] * self.ohm
        misses_v = [
            abs(seen_v - potentials_v[_MOST_LAG - lag : count - lag]).max(axis=0)
            for lag in range(_MOST_LAG + 1)
        ]
        assert (np.min(misses_v, axis=0) < 0.1 * np.ptp(potentials_v)).all()

    def test_its_profile_has_no_problems(self, profile: Profile) -> None:
        assert not rig_class(profile).problems(profile)

    def test_its_settings_can_be_recorded(self, unopened: Rig) -> None:
        settings = dict(unopened.open())
        assert json.loads(json.dumps(settings, allow_nan=False)).keys() == settings.keys()

    def test_it_tells_its_real_rate(self, unopened: Rig) -> None:
        unopened.open()
        assert unopened.prepare(self.rate_hz, _SAMPLES).rate_hz == pytest.approx(self.rate_hz, 0.01)

    def test_no_sample_is_lost_or_repeated_between_blocks(self, rig: Rig) -> None:
        written = [self.queue(rig, 2 * _SAMPLES)]
        rig.start()
        read = []
        for size in (1, 7, 64, 2, 100):
            written.append(self.queue(rig, size, seed=size))
            read.append(rig.read(size))
            assert read[-1].shape == (size, rig.profile.electrodes)
        read.append(rig.read(2 * _SAMPLES - 50))
        self.assert_follows(np.concatenate(read), np.concatenate(written))

    def test_it_takes_strided_arrays_and_leaves_them_alone(self, rig: Rig) -> None:
        limits = rig.profile.limits
        potential_v = np.full(4 * _SAMPLES, (limits.min_potential + limits.max_potential) / 2)[::2]
        wide = np.random.default_rng(0).uniform(-1, 1, (2 * rig.profile.electrodes, 2 * _SAMPLES))
        noise_v = (wide * (limits.max_potential - limits.min_potential) / 10).T[:, ::2]
        potential_v.flags.writeable = noise_v.flags.writeable = False
        rig.write(potential_v, noise_v)
        rig.start()
        self.assert_follows(rig.read(_SAMPLES // 2), potential_v[:, None] + noise_v)

    def test_running_dry_is_an_error_and_not_a_replay(self, rig: Rig) -> None:
        self.queue(rig, _SAMPLES // 4)
        rig.start()
        with pytest.raises(StreamBroken):
            rig.read(_SAMPLES // 2)

    def test_a_new_stream_plays_nothing_of_the_old(self, rig: Rig) -> None:
        self.queue(rig, 2 * _SAMPLES, seed=1)
        rig.start()
        rig.read(10)
        rig.stop()
        rig.prepare(self.rate_hz, 4 * _SAMPLES)
        potentials_v = self.queue(rig, 2 * _SAMPLES, seed=2)
        rig.start()
        self.assert_follows(rig.read(_SAMPLES // 2), potentials_v)

    def test_feedback_loses_no_sample_and_a_late_row_is_an_error(self, unopened: Rig) -> None:
        if not unopened.offers_feedback():
            pytest.skip("this rig offers no feedback")
        unopened.open()
        unopened.prepare_feedback(self.rate_hz, 2 * _SAMPLES)
        written, read = [self.queue(unopened, 2 * _SAMPLES)], []
        unopened.start()
        for seed in range(1, 11):
            read.append(unopened.read(_SAMPLES // 4))
            written.append(self.queue(unopened, _SAMPLES // 4, seed))
        self.assert_follows(np.concatenate(read), np.concatenate(written))
        with pytest.raises(StreamBroken):
            unopened.read(2 * _SAMPLES + 10)

    def test_wiring_again_what_is_wired_asks_nothing_of_the_operator(self, rig: Rig) -> None:
        for pairs in ([Pair(1, (1, 2), 6900.0)], []):
            rig.wire(pairs)
            assert rig.wire(pairs) is True

    def test_it_is_made_safe_without_being_opened(self, unopened: Rig) -> None:
        assert not unopened.make_safe()

    def test_it_is_made_safe_in_mid_stream_and_again(self, rig: Rig) -> None:
        self.queue(rig, 2 * _SAMPLES)
        rig.start()
        assert rig.poll().backlog >= 0
        assert not rig.make_safe()
        assert not rig.make_safe()

    def test_it_is_opened_again_after_closing(self, rig: Rig) -> None:
        rig.make_safe()
        rig.close()
        with closing(type(rig)(rig.profile, rig.options)) as second:
            second.open()
            assert not second.make_safe()
