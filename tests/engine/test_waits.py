"""Nobody is waited for without a limit while the cell is on."""

import time

import pytest

from labsync.engine.orders import Order
from labsync.rig.contract import RigStatus
from labsync.storage.run_reader import RunReader
from tests.engine.bench import TRIAL, assert_whole
from tests.samples import PROTOCOL, edited, profile_text


def limited(key):
    return edited(profile_text(electrodes=4), ("[limits]", f'[limits]\n{key} = "1 s"'))


def leave_the_wiring_to_a_person(rig):
    rig.by_hand = True


def let_the_bath_stray(rig):
    rig.status = RigStatus(waiting_for="Waiting for the bath")


@pytest.mark.parametrize(
    ("key", "hindrance", "words"),
    [
        ("max_operator_wait", leave_the_wiring_to_a_person, "Nobody confirmed the wiring"),
        ("max_operator_wait", Order("pause"), "Nobody ended the pause"),
        ("max_bath_wait", let_the_bath_stray, "Waiting for the bath"),
    ],
)
def test_a_long_wait_ends_safe_and_the_run_resumes(run, key, hindrance, words):
    files = {"protocol": edited(PROTOCOL, ("[3, 4]", "[2, 3]")), "profile": limited(key)}
    done = run((TRIAL, hindrance), **files)
    assert (done.ending.status, done.ending.unsafe, done.rig.safe) == ("failed", (), True)
    assert words in done.ending.reason
    assert f"within 1 s (the profile's limits.{key})" in done.ending.reason
    assert done.rig.put_out[-1][-1] == pytest.approx(0)
    assert_whole(done.file)
    done = run(**files)
    assert done.ending.status == "finished"
    assert [outcome for _, outcome in done.outcomes].count("valid") == 6


def test_a_wait_with_the_cell_off_has_no_limit(run, tmp_path):
    asked = []

    def slow_operator(rig):
        with RunReader(tmp_path / "test.labsync") as file:
            if question := file.live.question:
                asked.append(time.monotonic())
                if asked[-1] > asked[0] + 1.5:
                    rig.orders.put(Order("confirm", question))

    done = run(
        profile=limited("max_operator_wait"),
        before=leave_the_wiring_to_a_person,
        beat=slow_operator,
    )
    assert asked
    assert done.ending.status == "finished"
