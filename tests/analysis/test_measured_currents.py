"""Measured nickel currents, against phases that grow evenly from peak to peak."""

import numpy as np
import pytest

from labsync.analysis.synchrony import measure_group


@pytest.fixture(params=[True, False], ids=["no noise applied", "noise not recorded"])
def measure(request, shared_data):
    def measured(name, columns, rows=slice(None), sign=1):
        currents = np.loadtxt(shared_data / "nickel" / name)[rows, columns] * sign
        return measure_group(currents, 0 * currents if request.param else None, 200.0)

    return measured


def kinds(measures):
    return {(flag.kind, flag.leaves_out) for flag in measures.all_flags}


@pytest.mark.parametrize(
    ("name", "columns", "r2", "hertz", "flags"),
    [
        ("m092111_1.dat", [0, 1], 0.7291, [0.3992, 0.3961], {("too short", False)}),
        ("m061011_1.dat", [2, 3], 0.073, [0.2240, 0.2255], {("too short", False)}),
        ("m061011_1.dat", [2, 3, 0, 1], 0.198, [0.2240, 0.2255], set()),
    ],
)
def test_r2_is_free_of_the_waveform(measure, name, columns, r2, hertz, flags):
    found = measure(name, columns)
    assert found.r2 == pytest.approx(r2, abs=0.003)
    assert found.r2_by_method["peaks"] == pytest.approx(r2, abs=0.002)
    assert found.frequencies_hz[:2] == pytest.approx(hertz, abs=3e-4)
    assert kinds(found) == flags


def test_chaotic_currents_follow_their_peaks_and_are_doubted(measure):
    found = measure("oc090220_3.txt", list(range(12)))
    assert found.r2 == pytest.approx(0.074, abs=0.01)
    assert all(0.98 < hertz < 1.06 for hertz in found.frequencies_hz)
    assert kinds(found) == {("unclear phase", False)}
    assert all(measure("oc090220_3.txt", list(range(12)), slice(6000)).frequencies_hz)


@pytest.mark.parametrize("columns", [[0, 1], [1, 1]])
def test_a_line_in_the_background_is_no_oscillation(measure, columns):
    found = measure("one_dead.txt", columns)
    assert (found.r2, found.flags[1].kind) == (None, "flat")


@pytest.mark.parametrize("name", ["m092111_1.dat", "m061011_1.dat"])
def test_an_inverted_current_is_doubted_by_its_shape(measure, name):
    flags = measure(name, [0, 1], sign=[1, -1]).all_flags
    assert [flag.channel for flag in flags if flag.kind == "inverted"] == [1]
