import pytest

from labsync.rig.backends import load_profile, parse_profile
from labsync.rig.contract import RigOptions
from labsync.rig.simulated.rig import SimulatedRig
from labsync.rig.testing import RigContract
from tests.rig.emulation import SMALL, bench_for, bundled


class TestSimulated(RigContract):
    @pytest.fixture
    def profile(self):
        return load_profile("simulated").value


class OnAnEmulator(RigContract):
    @pytest.fixture(scope="class")
    @classmethod
    def profile(cls):
        with bench_for(cls.text) as bench:
            yield parse_profile(bench.text).value


class TestEmulated(OnAnEmulator):
    text = bundled("emulated")


class TestEmulatedInRealTime(OnAnEmulator):
    text = SMALL
    real_time = True


def test_the_contract_catches_a_rig_that_drops_a_sample():
    class Careless(SimulatedRig):
        def read(self, samples):
            return super().read(samples + (samples == 64))[:samples]

    rig = Careless(load_profile("simulated").value, RigOptions(dummy_cell=True))
    rig.prepare(200, 800)
    with pytest.raises(AssertionError):
        RigContract().test_no_sample_is_lost_or_repeated_between_blocks(rig)
