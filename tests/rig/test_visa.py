"""Instruments through the real pyvisa: dialogues on pyvisa-sim, and faults on loopback."""

import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest

from labsync.protocol.steps import Pair
from labsync.rig.backends import parse_profile
from labsync.rig.contract import RigError
from labsync.rig.visa.bath import Bath, Watch
from labsync.rig.visa.instrument import Instrument
from labsync.rig.visa.instruments import Instruments
from labsync.rig.visa.settings import BathSettings, SourceSettings
from tests.rig.emulation import SMALL, assert_ohmic, bench_for, queue, until

BATH = """
[bath]
model = "lauda"
resource = "ASRL3::INSTR"
temperature = "10 °C"
interval = "0.1 s"
link = { timeout = "1 s" }
"""
SOURCE = (
    '[source]\nmodel = "keithley-2400"\nresource = "ASRL5::INSTR"\nlink = { timeout = "1 s" }\n'
)
RESISTOR = """
[[resistors]]
model = "iet-prs-200"
resource = "ASRL4::INSTR"
electrodes = [1, 2]
step = "10 ohm"
highest = "99990 ohm"
open_circuit = true
"""
#: More than any test reads, so that a stream in real time never runs dry.
AMPLE = 12_000


def scripted(tmp_path, ends, dialogues):
    """A pyvisa-sim serial instrument that knows these commands and replies, and no others."""
    device = {
        "eom": {"ASRL INSTR": {"q": ends[0], "r": ends[1]}},
        "error": "UNKNOWN",
        "dialogues": [{"q": q} | ({"r": r} if r else {}) for q, r in dialogues.items()],
    }
    path = tmp_path / "instrument.yaml"
    resources = {"ASRL3::INSTR": {"device": "one"}}
    script = {"spec": "1.0", "devices": {"one": device}, "resources": resources}
    path.write_text(json.dumps(script), encoding="utf-8")
    return f"{path}@sim"


JULABO = {
    "VERSION": "JULABO V 1.0",
    "OUT_SP_00 10.00": None,
    "OUT_MODE_05 1": None,
    "IN_SP_00": "10.00",
    "IN_MODE_05": "1",
    "IN_PV_00": "10.07",
}
LAUDA = {
    "TYPE": "ECO",
    "OUT_SP_00 10.00": "OK",
    "START": "OK",
    "IN_SP_00": "010.00",
    "IN_PV_00": "010.07",
}
CUSTOM = {"set": "SP {value:+06.0f}", "measure": "PV?", "scale": 100.0}


def open_bath(tmp_path, model, dialogues, commands=None):
    link = {"library": scripted(tmp_path, ("\r", "\r\n"), dialogues), "write_end": "cr"}
    settings = BathSettings.model_validate(
        {"model": model, "resource": "ASRL3::INSTR", "temperature": "10 °C"}
        | {"link": link, "commands": commands or {}}
    )
    with closing(Instrument("bath", settings, settings.resource)) as instrument:
        bath = Bath(instrument, settings)
        instrument.submit(bath.open).result()
        line = instrument._session
        return bath.poll().readings[0].value, (line.baud_rate, line.data_bits, line.parity.name)


@pytest.mark.parametrize(
    ("model", "dialogues", "commands", "line"),
    [
        ("julabo", JULABO, None, (4800, 7, "even")),
        ("lauda", LAUDA, None, (9600, 8, "none")),
        ("custom", {"SP +01000": None, "PV?": "PV +01007"}, CUSTOM, (9600, 8, "none")),
    ],
)
def test_a_bath_speaks_as_its_manual_says(tmp_path, model, dialogues, commands, line):
    assert open_bath(tmp_path, model, dialogues, commands) == (10.07, line)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"IN_SP_00": "020.00"}, "set to 20 °C, not 10 °C"),
        ({"OUT_SP_00 10.00": "ERR_6"}, 'with "ERR_6"'),
        ({"IN_PV_00": "ERR_3"}, "no number"),
    ],
)
def test_a_bath_that_does_not_obey_is_an_error(tmp_path, change, words):
    with pytest.raises(RigError, match=words):
        open_bath(tmp_path, "lauda", LAUDA | change)


def watch(**keys):
    table = {"model": "lauda", "resource": "x", "temperature": "10 °C", "steady": "60 s"} | keys
    return Watch(BathSettings.model_validate(table), now=0)


def test_the_bath_must_stay_within_its_tolerance_for_the_steady_time():
    watching = watch()
    for now, celsius, waits in [(0, 20, 1), (10, 10, 1), (50, 11, 1), (80, 10, 1), (140, 10.2, 0)]:
        watching.note(celsius, now)
        assert bool(watching.verdict(now)[1]) == waits


@pytest.mark.parametrize("action", ["pause", "warn", "stop"])
def test_a_bath_that_strays_is_acted_on(action):
    watching = watch(when_astray=action, steady="0 s")
    watching.note(10, 0)
    watching.note(12, 1)
    assert watching.verdict(1) == (None, None)
    watching.note(12, 2)
    if action == "stop":
        with pytest.raises(RigError, match=r"12\.00 °C"):
            watching.verdict(2)
    else:
        warning, waiting_for = watching.verdict(2)
        assert ("strayed" in warning, bool(waiting_for)) == (True, action == "pause")


def test_a_bath_that_never_settles_ends_the_wait():
    watching = watch(max_wait="10 min")
    watching.note(15, 0)
    with pytest.raises(RigError, match="did not settle"):
        watching.verdict(601)


def test_a_straying_julabo_pauses_the_rig_until_it_is_back():
    with bench_for(SMALL + BATH.replace("lauda", "julabo")) as bench:
        with bench.opened(dummy_cell=False) as rig:
            status = rig.poll()
            assert (status.readings[0].value, status.waiting_for) == (10, None)
            bench.emulator.inject("bath-astray")
            until(lambda: rig.poll().waiting_for)
            bench.emulator.mend()
            until(lambda: not rig.poll().waiting_for)
        assert bench.emulator.state().bad_manners == []


def test_a_dead_bath_is_a_warning_and_the_stream_does_not_wait_for_it():
    """Its thread is held inside a query throughout, so any wait would be for ever."""
    with (
        bench_for(SMALL + BATH) as bench,
        bench.streaming(dummy_cell=False) as (rig, _),
    ):
        (bath,) = rig._instruments.all
        with ThreadPoolExecutor(1) as pool:
            bath.submit(lambda: until(lambda: bench.emulator.state().samples == 400))
            pool.submit(lambda: [(rig.read(40), rig.poll()) for _ in range(10)]).result(30)
        bench.emulator.inject("silent")
        assert "does not answer" in until(lambda: rig.poll().warnings)[0]
        assert not rig.make_safe()
        bench.emulator.mend()
        until(lambda: not rig.poll().warnings)


@pytest.fixture
def source():
    with bench_for(SMALL + SOURCE) as bench:
        settings = parse_profile(bench.text).value.source
        resource = bench.emulator.addresses()["source"]
        with closing(Instrument("source", settings, resource)) as instrument:
            instrument.submit(lambda: instrument.set(0.75)).result()
            yield instrument, bench.emulator


def test_a_late_reply_does_not_answer_the_next_query(source):
    instrument, emulator = source
    emulator.inject("late-reply", instrument="source")
    assert instrument.submit(lambda: instrument.number(":SOUR:VOLT?")).result() == 0.75
    assert instrument.submit(lambda: instrument.ask(":OUTP?")).result() == "0"
    assert emulator.state().bad_manners == []


def test_two_threads_on_one_instrument_each_get_their_own_reply(source):
    instrument, _ = source
    expected = {":OUTP?": "0", ":SOUR:VOLT?": "+7.500000E-01"}

    def keep_asking(query):
        return {instrument.submit(lambda: instrument.ask(query)).result() for _ in range(10)}

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(keep_asking, expected)) == [{reply} for reply in expected.values()]


@pytest.mark.parametrize("model", ["2400", "2450"])
def test_a_source_follows_v0_while_the_lines_carry_the_noise(model):
    text = SMALL + SOURCE.replace("2400", model)
    with bench_for(text) as bench, bench.opened() as rig:
        assert rig.prepare(200, AMPLE).free_running
        rig.write(np.linspace(0, 1, 100), np.zeros((100, 4)))
        rig.write(np.ones(AMPLE), np.full((AMPLE, 4), 0.25))
        rig.start()
        until(lambda: rig.read(20)[-1] == pytest.approx(1.25e-3, abs=1e-6))
        assert (np.diff(bench.emulator.played()[0][:, 0]) >= 0).all()
        assert not rig.make_safe()
        state = bench.emulator.state()
    assert (state.potentials_v, state.cell_on, bool(state.safe_since)) == ([0] * 4, False, True)


def test_the_wrong_model_of_source_is_noticed():
    with (
        bench_for(SMALL + SOURCE) as bench,
        bench.unopened(bench.text.replace("2400", "2450")) as rig,
        pytest.raises(RigError, match=r"calls itself .*MODEL 2400"),
    ):
        rig.open()


def test_a_source_that_stops_following_ends_the_run_and_delays_no_other_output():
    with bench_for(SMALL + SOURCE) as bench, bench.opened() as rig:
        rig.prepare(200, AMPLE)
        rig.write(np.linspace(0, 1.5, AMPLE), np.full((AMPLE, 4), 0.1))
        rig.start()
        bench.emulator.inject("silent", instrument="source")
        with pytest.raises(RigError, match="V0 is no longer under control"):
            until(lambda: rig.read(20) is None)
        with ThreadPoolExecutor(1) as pool:
            doubts = pool.submit(rig.make_safe)
            until(lambda: not bench.emulator.state().tasks)
            assert not bench.emulator.state().cell_on
            assert "source may still be on" in doubts.result()[0]
        assert not bench.is_safe()


@pytest.mark.parametrize("who", ["the engine", "a guardian"])
def test_a_source_whose_replies_are_lost_is_still_switched_off(who):
    hasty = SOURCE.replace("1 s", "0.5 s")
    with bench_for(SMALL + hasty) as bench, bench.opened() as rig, bench.unopened() as guardian:
        rig.prepare(200, AMPLE)
        rig.write(np.full(AMPLE, 1.1), np.zeros((AMPLE, 4)))
        rig.start()
        until(lambda: bench.emulator.state().potentials_v[0] == 1.1)
        bench.emulator.inject("lost-replies", instrument="source")
        with pytest.raises(RigError, match="V0 is no longer under control"):
            until(lambda: rig.poll() is None)
        doubts = (rig if who == "the engine" else guardian).make_safe()
        assert "source may still be on" in doubts[0]
        until(bench.is_safe)
        assert bench.emulator.state().potentials_v == [0] * 4


@pytest.mark.parametrize("model", ["2400", "2450"])
def test_a_source_at_its_current_limit_ends_the_run_even_during_a_ramp(model):
    with bench_for(SMALL + SOURCE.replace("2400", model)) as bench, bench.opened() as rig:
        rig.prepare(200, AMPLE)
        rig.write(np.linspace(0, 1.5, AMPLE), np.zeros((AMPLE, 4)))
        rig.start()
        bench.emulator.inject("compliance")
        with pytest.raises(RigError, match="at its current limit"):
            until(lambda: rig.read(20) is None)
        assert not rig.make_safe()


@pytest.mark.parametrize("ending", ["\r", "\n", "\r\n", "\n\r"])
def test_a_2400_is_understood_whichever_terminator_it_is_set_to(tmp_path, ending):
    dialogues = {"*IDN?": "KEITHLEY,MODEL 2400", ":SYST:ERR?": "0,No error", ":OUTP?": "1"}
    link = {"library": scripted(tmp_path, ("\r\n", ending), dialogues)}
    table = {"model": "keithley-2400", "resource": "ASRL3::INSTR", "link": link}
    with closing(Instrument("source", SourceSettings(**table), "ASRL3::INSTR")) as instrument:
        assert instrument.submit(instrument.connect).result() == "KEITHLEY,MODEL 2400"
        assert instrument.submit(lambda: [instrument.is_on() for _ in "ab"]).result() == [True] * 2


def test_open_on_a_box_without_that_option_is_its_highest_value_and_no_short():
    with bench_for(SMALL + RESISTOR) as bench:
        bench.emulator.inject("no-open-circuit")
        with bench.opened():
            assert bench.emulator.state().pairs == [[1, 2, 99_990]]


@pytest.mark.parametrize("opens", ["true", "false"])
@pytest.mark.parametrize("claimed", ["100 kohm", "999990 ohm", "5 Mohm"])
def test_a_profile_that_claims_too_much_of_a_box_makes_no_short(claimed, opens):
    with bench_for(SMALL + RESISTOR.replace("true", "false")) as bench:
        text = bench.text.replace("99990 ohm", claimed).replace("= false", f"= {opens}")
        with closing(Instruments(parse_profile(text).value, bench.emulator.addresses())) as boxes:
            boxes.open()[0].result()
            assert bench.emulator.state().pairs == [[1, 2, 99_990]]
            assert boxes.wire([]) == {frozenset((1, 2)): None}
            assert boxes.wire([Pair(1, (1, 2), 200e3)]) == {frozenset((1, 2)): 200e3}
            assert bench.emulator.state().pairs == [[1, 2, 99_990]]


def test_a_resistor_is_set_within_its_decades_and_otherwise_left_to_the_operator():
    with bench_for(SMALL + RESISTOR) as bench:
        profile = parse_profile(bench.text).value
        with closing(Instruments(profile, bench.emulator.addresses())) as instruments:

            def wire(*pairs):
                left = instruments.wire([Pair(1, *pair) for pair in pairs])
                by_hand = {tuple(sorted(ends)): ohm for ends, ohm in left.items()}
                return bench.emulator.state().pairs, by_hand

            assert wire(((2, 1), 6904.0), ((3, 4), 50.0)) == ([[1, 2, 6900]], {(3, 4): 50})
            assert "E1–E2 connected, and nothing beside it" in instruments.wiring_notes[0]
            assert wire(((1, 2), 106_900.0)) == ([], {(1, 2): 106_900})
            assert wire(((1, 2), 14.0)) == ([], {(1, 2): 14})
            assert wire(((1, 2), 99_990.0)) == ([[1, 2, 99_990]], {})
            assert wire(((1, 2), None)) == ([], {})
            assert wire(((1, 2), 5000.0)) == ([[1, 2, 5000]], {})
            assert wire(((1, 2), 4990.0)) == ([[1, 2, 4990]], {})
        assert bench.emulator.state().bad_manners == []


def test_a_resistor_that_cannot_open_is_never_taken_for_open():
    with bench_for(SMALL + RESISTOR.replace("true", "false")) as bench:
        profile = parse_profile(bench.text).value
        with closing(Instruments(profile, bench.emulator.addresses())) as instruments:
            assert instruments.wire([]) == {frozenset((1, 2)): None}
            assert instruments.wiring_notes[0].startswith("Disconnect the programmable resistor")
        with bench.opened() as rig:
            rig.prepare(200, 50)
            assert rig.wire([])
            assert bench.emulator.state().pairs == []
            potentials = queue(rig, 50)
            rig.start()
            assert_ohmic(rig.read(50), potentials)
