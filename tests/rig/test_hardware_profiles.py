import re
import subprocess
import sys
from pathlib import Path
from typing import get_args

import pytest

from labsync.base.errors import InputError
from labsync.base.places import bundled_files
from labsync.base.schema import Section
from labsync.rig.backends import load_profile, parse_profile, rig_class
from labsync.rig.emulated.settings import Fault
from labsync.rig.profile import Profile
from tests.rig.emulation import SMALL

DOCS = Path(__file__).resolve().parents[2] / "docs"

BATH = '[bath]\nmodel = "julabo"\nresource = "ASRL3::INSTR"\ntemperature = "10 °C"\n'
BOX = '[[resistors]]\nmodel = "iet-prs-200"\nresource = "R"\nstep = "1 ohm"\nhighest = "9 kohm"\n'


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (SMALL.replace("ao0:3", "ao0:4"), "line 12: outputs.channels: names 5 channels for 4"),
        (SMALL.replace("ao0:3", "ao0:2, DEV1/AO1"), "DEV1/ao1 is named twice"),
        (SMALL.replace("ao0:3", "ai0:3"), "is not an ao channel"),
        (SMALL.replace("ao0:3", "ao0:9999"), "too many channels"),
        (SMALL.replace('ao0:3"', 'ao0:3"\ngain = 0.1'), "need ±18 V on Dev1/ao0"),
        (SMALL.replace('ao0:3"', 'ao0:3"\ngain = [1.0, 1.0]'), "has 2 values"),
        (SMALL.replace('ao0:3"', 'ao0:3"\ngain = nan'), "outputs.gain"),
        (SMALL.replace('ao0:3"', 'ao0:3"\nsign = 0'), "1 or -1"),
        (SMALL.replace('"2 V"', '"1 V"'), "could never trip, since Dev2/ai0 sees at most 1 mA"),
        (SMALL.replace('terminal = "rse"', ""), "inputs.terminal: is missing"),
        (SMALL.replace('[outputs]\nchannels = "Dev1/ao0:3"', ""), "outputs: is missing"),
        (SMALL + '[daq]\nclock_in = "/Dev2/PFI0"', "two ends"),
        (SMALL + '[daq]\nserver = "unix:/run/x"', "Write it like"),
        (SMALL + BATH.replace("julabo", "julabbo"), 'Did you mean "julabo"'),
        (SMALL + BATH.replace("julabo", "custom"), "bath.commands.set: is missing"),
        (SMALL + BATH + 'commands = { set = "S {value.real}" }', "nothing in braces"),
        (SMALL + BATH + 'commands = { set = "S 10" }', "needs a place for the number"),
        (SMALL + BATH + 'commands = { on = "A\\rB" }', "one line"),
        (SMALL + BOX + "electrodes = [1, 5]", "the rig has 4 electrodes"),
        (SMALL + BOX + "electrodes = [1, 1]", "two different"),
        (SMALL + f"{BOX}electrodes = [1, 2]\n{BOX}electrodes = [3, 4]", "another instrument"),
        (SMALL + '[[emulator.faults]]\nkind = "swapped"\nelectrodes = 1', "two different"),
        (SMALL + '[[emulator.faults]]\nkind = "bath-astray"', "needs a bath"),
        (SMALL + '[emulator]\naddress = "elsewhere.invalid:1"', "this computer only"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_a_faulty_profile_is_refused_with_its_place_and_cure(text, words):
    with pytest.raises(InputError, match=re.escape(words)):
        parse_profile(text)


def test_a_profile_changes_a_models_link_and_commands_key_by_key():
    text = SMALL + BATH.upper() + "[BATH.LINK]\nBaud = 9600\n[Bath.Commands]\nmeasure = 'IN_PV_02'"
    bath = parse_profile(text.replace("[Bath.", "[BATH.")).value.bath
    assert (bath.link.baud, bath.link.data_bits) == (9600, 7)
    assert (bath.commands.measure, bath.commands.on) == ("IN_PV_02", "OUT_MODE_05 1")


def test_two_profiles_that_share_a_device_share_a_lock():
    first, second = (load_profile(name).value for name in ("pcie", "usb"))
    kind = rig_class(first)
    assert set(kind.resources(first)) & set(kind.resources(second)) == {"device dev1"}


def test_the_emulated_profile_has_the_simulated_cell_and_limits():
    emulated, simulated = (load_profile(name).value for name in ("emulated", "simulated"))
    for key in ("electrodes", "limits", "safe", "cell"):
        assert getattr(emulated, key) == getattr(simulated, key)


@pytest.mark.parametrize("name", ["pcie", "usb", "emulated"])
def test_the_commented_examples_are_valid(name):
    text = bundled_files("hardware_profiles")[name].read_text(encoding="utf-8")
    uncommented = re.sub(r"(?m)^# (?=\[|\w+ = )", "", text)
    assert parse_profile(uncommented).value != parse_profile(text).value
    assert set(re.findall(r"\d+\.\d+\.\d+\.\d+", text)) <= {"127.0.0.1"}


def test_checking_profiles_loads_no_driver():
    script = (
        "import sys; from labsync.rig.backends import load_profile\n"
        "[load_profile(name) for name in ('emulated', 'pcie', 'cdaq', 'usb')]\n"
        "print(*{'nidaqmx', 'pyvisa', 'numba', 'grpc'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""


def sections(model):
    yield model
    for field in model.model_fields.values():
        for kind in (field.annotation, *get_args(field.annotation)):
            if isinstance(kind, type) and issubclass(kind, Section):
                yield from sections(kind)


def test_the_reference_names_every_key_and_fault():
    pages = DOCS / "reference" / "profile.md", DOCS / "methods" / "simulated-cell.md"
    page = "".join(one.read_text(encoding="utf-8") for one in pages)
    names = {key for section in sections(Profile) for key in section.model_fields}
    names |= set(get_args(Fault.model_fields["kind"].annotation))
    assert {name for name in names if not re.search(rf"[`\[.]{name}[`\]]", page)} == set()


def test_the_examples_of_instruments_are_valid():
    page = (DOCS / "how-to" / "add-an-instrument.md").read_text(encoding="utf-8")
    examples = [text for text in re.findall(r"(?s)```toml\n(.*?)```", page) if "model" in text]
    rig = SMALL.replace("emulated", "nidaqmx")
    assert [len(parse_profile(rig + text).value.instruments) for text in examples] == [1] * 4
