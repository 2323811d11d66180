"""Feedback coupling through the engine, on the simulated cell, in this process."""

import itertools
import queue
import time
from dataclasses import replace

import numpy as np
import pytest
from pydantic import TypeAdapter
from scipy.signal import hilbert

from labsync.base.errors import InputError
from labsync.engine.engine import run_program
from labsync.engine.orders import Order
from labsync.experiment.check import check_protocol
from labsync.experiment.protocol_program import play_experiment
from labsync.protocol.feedback_setup import FeedbackSetup
from labsync.protocol.schema import parse_protocol
from labsync.results.feedback_record import feedback_record
from labsync.rig.backends import parse_profile
from labsync.rig.contract import Rig, RigOptions, StreamBroken
from labsync.rig.simulated.rig import SimulatedRig
from labsync.storage.run_reader import RunReader
from labsync.storage.run_writer import RunWriter, create_run_file
from tests.samples import edited, header, profile_text

PROTOCOL = """\
potential = "1.10 V"
[noise]
amplitudes = "50 mV"
conditions = "uncorrelated"
[schedule]
settle = "0 s"
trial = "20 s"
[[groups]]
electrodes = "1-3"
cross_resistance = "5 kohm"
network = [[0, 1, 0], [2, 0, 0], [0.5, -1, 0]]
[feedback]
delay = "15 ms"
predict = false
"""
WEIGHTS = np.array([[0, 1, 0], [2, 0, 0], [0.5, -1, 0]])
IDEAL = profile_text(electrodes=4)


@pytest.fixture(autouse=True)
def _short_probe_and_a_tame_interpreter(monkeypatch):
    monkeypatch.setattr("labsync.experiment.feedback_probe._SETTLE_S", 15.0)
    monkeypatch.setattr("labsync.experiment.feedback_probe._MEASURE_S", 20.0)
    monkeypatch.setattr("labsync.engine.feedback_loop._keep_the_interpreter_prompt", lambda: None)


class RowByRow(SimulatedRig):
    """As a device is driven: by reads and writes. `at_row` may meddle in the trial."""

    in_loop = 0
    at_row = staticmethod(lambda row: None)

    def run_loop(self, law, potential_v, noise_v):
        self.linked = len(law.strengths) > 0
        return

    def read(self, samples):
        if getattr(self, "linked", False):
            self.in_loop += samples
            self.at_row(self.in_loop)
        return super().read(samples)


@pytest.fixture
def play(tmp_path):
    numbers, readers = itertools.count(), []

    def play(*changes, profile=IDEAL, kind=SimulatedRig, at_row=None):
        settings = parse_profile(profile).value
        path, orders = tmp_path / f"{next(numbers)}.labsync", queue.SimpleQueue()
        create_run_file(path, header(settings.electrodes, edited(PROTOCOL, *changes), profile))
        rig = kind(settings, RigOptions(seed=7))
        if at_row:
            rig.at_row = lambda row: at_row(row, orders)
        run_program(play_experiment, rig, path, orders)
        readers.append(RunReader(path))
        return readers[-1]

    yield play
    for reader in readers:
        reader.close()


def trial_samples(run):
    trial = [s for s in run.segments() if s.kind == "trial"][-1]
    return run.read(trial.start, trial.stop)


def assert_follows_the_law(run, delay, first_row=20):
    """With the cell's true 1 kΩ and its lag of one sample, from the record alone."""
    trial = trial_samples(run)
    applied_v = (trial.potential_v[:, None] + trial.noise_v + trial.feedback_v).astype(float)
    own_v = (applied_v[:-1] - 1000 * trial.currents_a[1:])[:, :3]
    wanted_v = (own_v @ WEIGHTS.T - own_v * WEIGHTS.sum(axis=1)) * 1000 / 5000
    misses = [
        np.abs(
            trial.feedback_v[first_row + 1 + tried :, :3][:3000] - wanted_v[first_row:][:3000]
        ).std()
        for tried in (delay - 1, delay, delay + 1)
    ]
    assert misses[1] < 2e-5 < 5e-5 < min(misses[0], misses[2])
    assert not trial.feedback_v[:, 3].any()


def test_the_record_follows_the_law_with_exactly_its_delay(play):
    run = play()
    assert run.status == "finished"
    assert_follows_the_law(run, delay=3)
    setup = TypeAdapter(FeedbackSetup).validate_python(run.fact("feedback"))
    assert setup.delay_samples == 3
    assert [one.gain for one in setup.channels] == pytest.approx([1e-3] * 4, rel=1e-3)
    assert [one.lag_samples for one in setup.channels] == pytest.approx([1] * 4, abs=0.01)


def test_the_compiled_loop_gives_what_reads_and_writes_do(play):
    untidy, predicting = profile_text("realistic", electrodes=4), ("= false", "= true")
    quick, slow = (
        trial_samples(play(predicting, profile=untidy, kind=kind))
        for kind in (SimulatedRig, RowByRow)
    )
    assert np.abs(quick.currents_a - slow.currents_a).max() < 2e-7
    assert np.abs(quick.feedback_v - slow.feedback_v).max() < 1e-4 < quick.feedback_v.std() / 10


def test_a_locked_pair_keeps_a_resistors_lag_unless_a_delay_is_left_unpredicted(play):
    profile = edited(IDEAL, ("[cell]", "[cell]\ndetunings = [0.0087, 0, 0, 0]"))
    pair = [
        ('"1-3"', '"1-2"'),
        ("network = [[0, 1, 0], [2, 0, 0], [0.5, -1, 0]]", ""),
        ('"5 kohm"', '"3 kohm"'),
        ('"uncorrelated"', '"none"'),
        ('"20 s"', '"400 s"'),
    ]

    def lag_rad(feedback):
        section = '[feedback]\ndelay = "15 ms"\npredict = false', feedback
        trial = trial_samples(play(*pair, section, profile=profile))
        added_v = 0 if trial.feedback_v is None else trial.feedback_v[:-1]
        own = (trial.currents_a[1:] - added_v / 1000)[-20000:, :2]
        first, second = hilbert(own - own.mean(axis=0), axis=0).T
        return np.angle(np.vdot(second, first))

    resistor = lag_rad("")
    assert lag_rad("[feedback]") == pytest.approx(resistor, rel=0.02)
    assert lag_rad('[feedback]\ndelay = "100 ms"') == pytest.approx(resistor, rel=0.04)
    assert lag_rad('[feedback]\ndelay = "100 ms"\npredict = false') != pytest.approx(resistor, 0.1)


def test_a_missed_deadline_is_a_gap_and_the_trial_is_played_again_with_the_same_delay(play):
    def miss(row, orders):
        if row == 300:
            raise StreamBroken("The output ran dry.")

    run = play(kind=RowByRow, at_row=miss)
    first, second = [s for s in run.segments() if s.kind == "trial"]
    assert (first.outcome, second.outcome) == ("invalid", "valid")
    assert first.stop - first.start == 300 - 3
    assert ["deadline" in event.text for event in run.events() if event.kind == "gap"] == [True]
    assert_follows_the_law(run, delay=3)


def test_a_stop_ramps_down_without_feedback(play):
    run = play(
        ('"20 s"', '"10 min"'),
        profile=edited(IDEAL, ("electrodes = 4", "electrodes = 64")),
        kind=RowByRow,
        at_row=lambda row, orders: row == 300 and orders.put(Order("stop")),
    )
    ramp = run.segments()[-1]
    samples = run.read(ramp.start, ramp.stop)
    assert (run.status, ramp.kind, samples.potential_v[-1]) == ("stopped", "ramp", 0)
    assert not np.any(samples.feedback_v)


def test_a_runaway_stays_within_its_limit_and_ends_safe(play):
    run = play(('"5 kohm"', '"100 ohm"'), ("predict", 'limit = "20 mV"\npredict'))
    assert (run.status, run.ending.unsafe) == ("failed", ())
    assert "limit of 20 mV" in run.ending.reason
    assert 0.0199 < np.abs(run.read(0, run.sample_count).feedback_v).max() <= 0.02


def test_feedback_never_carries_a_potential_past_the_rigs_limits(play):
    narrow = edited(IDEAL, ('"1.8 V"', '"1.15 V"'))
    trial = trial_samples(play(profile=narrow))
    added_v = trial.noise_v.astype(float) + trial.feedback_v
    assert 1.1499 < (1.1 + added_v).max() <= 1.15


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ('electrode = 2\nkind = "dead"\nafter = "42 s"', "Electrode 2 is dead"),
        ('electrode = 2\nkind = "saturated"\nlevel = "0.1 mA"\nafter = "42 s"', "stuck"),
        ('electrode = 2\nkind = "dead"', "Electrode 2 cannot be coupled"),
        ('electrode = 4\nkind = "dead"', ""),
    ],
)
def test_only_a_dead_partner_ends_the_run(play, fault, words):
    weaker = '"5 kohm"', '"20 kohm"'
    run = play(weaker, ('"15 ms"', '"100 ms"'), profile=f"{IDEAL}[[cell.faults]]\n{fault}")
    assert (run.status, run.ending.unsafe) == ("failed" if words else "finished", ())
    assert words in run.ending.reason


def test_a_whole_cell_that_is_cut_off_ends_the_run_despite_hum_and_spikes(play):
    dead = '[[cell.faults]]\nelectrode = {}\nkind = "dead"\nafter = "40 s"\n'
    untidy = edited(profile_text("realistic", electrodes=4), ("minute = 0.7", "minute = 30"))
    profile = untidy + "".join(map(dead.format, (1, 2, 3)))
    run = play(('"5 kohm"', '"20 kohm"'), ('"15 ms"', '"100 ms"'), profile=profile)
    assert (run.status, run.ending.unsafe) == ("failed", ())
    assert "is dead" in run.ending.reason


def test_a_rig_of_the_released_contract_is_refused_feedback(monkeypatch):
    monkeypatch.setattr(SimulatedRig, "prepare_feedback", Rig.prepare_feedback)
    with pytest.raises(InputError, match="offers no feedback"):
        check_protocol(parse_protocol(PROTOCOL), parse_profile(IDEAL))


def test_a_gain_that_changes_after_the_probe_is_reported_as_a_leak(play):
    class Drifting(RowByRow):
        def read(self, samples):
            return super().read(samples) * [1, 0.9 if self.in_loop else 1, 1, 1]

    assert abs(feedback_record(play()).leaked_correlation) < 0.001
    run = play(('"15 ms"', '"100 ms"'), kind=Drifting)
    record, trial = feedback_record(run), trial_samples(run)
    passed_on = np.polyfit(np.diff(trial.noise_v[:-21, 1]), np.diff(trial.feedback_v[21:, 0]), 1)[0]
    assert abs(record.leaked_correlation) == pytest.approx(0.1 * 1000 / 5000, abs=0.001)
    assert passed_on == pytest.approx(abs(record.leaked_correlation), abs=0.002)
    assert (record.delay_s, record.steps_at_limit) == (0.1, 0)


def test_feedback_that_touches_its_limit_is_warned_of(play):
    highest_v = np.abs(trial_samples(play()).feedback_v).max()
    run = play(("predict", f'limit = "{0.98 * highest_v:.5f} V"\npredict'))
    assert run.status == "finished"
    record = feedback_record(run)
    assert "did not couple as a resistor" in record.warnings[0]
    assert "reached its limit in 1 step" in replace(record, predicted=True).warnings[0]


def test_a_resumed_run_keeps_its_probe_and_its_law(play):
    def interrupt(row, orders):
        if row == 300:
            orders.put(Order("interrupt"))

    longer = '"20 s"', '"200 s"'
    first = play(longer, ('"15 ms"', '"100 ms"'), kind=RowByRow, at_row=interrupt)
    assert first.status == "interrupted"
    with RunWriter(first.path) as writer:
        writer.begin_again()
    rig = SimulatedRig(parse_profile(IDEAL).value, RigOptions(seed=7))
    assert run_program(play_experiment, rig, first.path, queue.SimpleQueue()).status == "finished"
    with RunReader(first.path) as run:
        assert [s.kind for s in run.segments()].count("feedback probe") == 1
        assert_follows_the_law(run, delay=20, first_row=2000)


def test_on_a_real_clock_the_loop_is_open_while_it_waits_and_restarts_at_v0(play):
    class Clocked(RowByRow):
        """Its clock runs by itself, and it is resumed as soon as it is paused."""

        orders, held_v = None, ()

        def prepare(self, rate_hz, buffer_samples):
            if self.orders and buffer_samples > 100:
                self.orders.put(Order("resume"))
            self.written_v, self.count = [], 0
            return replace(super().prepare(rate_hz, buffer_samples), free_running=True)

        def write(self, potential_v, noise_v):
            self.written_v += list(potential_v[:, None] + noise_v)
            super().write(potential_v, noise_v)

        def read(self, samples):
            time.sleep(samples / 20000)
            self.count += samples
            return super().read(samples)

        def stop(self):
            if self.count:
                Clocked.held_v += (self.written_v[self.count - 1],)
            super().stop()

    def pause(row, orders):
        if row == 300:
            Clocked.orders = orders
            orders.put(Order("pause"))

    run = play(('"15 ms"', '"160 ms"'), kind=Clocked, at_row=pause)
    assert [s.outcome for s in run.segments() if s.kind == "trial"] == ["invalid", "valid"]
    breaks = [event.kind for event in run.events() if event.lost_s]
    assert breaks == ["restart"] * 5
    assert (np.array(Clocked.held_v[:5]) == 1.1).all()
    assert_follows_the_law(run, delay=32)
