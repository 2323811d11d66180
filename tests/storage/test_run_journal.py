from dataclasses import replace

import numpy as np
import pytest

from labsync.base.errors import InputError
from labsync.storage.run_format import recording_lock
from labsync.storage.run_journal import add_note, lift_blindness, record_look
from labsync.storage.run_reader import RunReader
from labsync.storage.run_records import Ending, Samples
from labsync.storage.run_writer import RunWriter, create_run_file
from tests.samples import header

ONES = np.ones((40, 4), np.float32)


@pytest.fixture
def path(tmp_path):
    create_run_file(tmp_path / "blind.labsync", replace(header(), blind=True))
    return tmp_path / "blind.labsync"


def journal(path):
    with RunReader(path) as run:
        return run.blind, [(e.sample, e.kind) for e in run.events() if e.kind != "end"]


def test_a_run_is_blind_through_stop_and_resume_and_every_look_is_on_record(path):
    with recording_lock(path), RunWriter(path) as writer:
        writer.append(Samples(0, ONES[:, 0], ONES, ONES))
        writer.commit()
        assert record_look(path, "while it runs")
        writer.end(Ending("stopped", "By hand.", ()))
    assert record_look(path, "after a stop")
    with RunWriter(path) as writer:
        writer.begin_again()
    assert journal(path) == (True, [(40, "look"), (40, "look")])
    with RunWriter(path) as writer:
        writer.end(Ending("finished", "", ()))
    assert not record_look(path, "after the finish")
    add_note(path, "In the morning \ud800")
    assert journal(path) == (False, [(40, "look"), (40, "look"), (40, "note")])


def test_blindness_is_lifted_once_and_for_good(path):
    assert [lift_blindness(path, "the app"), lift_blindness(path, "the app")] == [True, False]
    assert not record_look(path, "the app")
    assert journal(path) == (False, [(0, "unblind")])


@pytest.mark.parametrize("text", [" \n", "x" * 10_001], ids=["empty", "long"])
def test_a_bad_note_is_refused(path, text):
    with pytest.raises(InputError, match="note"):
        add_note(path, text)


def test_an_ending_says_when_and_whether_the_cell_is_safe(path):
    with RunWriter(path) as writer:
        writer.set_fact("last_sample_time", 1_800_000_000.0)
    with RunReader(path) as run:
        assert run.ending.time == 1_800_000_000
        assert "interrupted at" in run.ending.summary
        assert "2027-01-1" in run.ending.summary
        assert "NOT confirmed" in run.ending.summary
