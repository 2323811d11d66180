"""All that a program can have been written against, as flat lists of names.

At a release, `python -m tests.compatibility.surface > released/COMMIT.json` records them.
"""

import dataclasses
import inspect
import json
import os
import sys
import tempfile
import zipfile
from contextlib import chdir
from importlib import import_module
from pathlib import Path

import typer
from typer.testing import CliRunner

import labsync
from labsync.cli.main import app

FORMAT1 = Path(__file__).with_name("format1")
PLUG_IN = {
    "rig.contract": "Rig RigError StreamBroken RigOptions Clock Reading RigStatus Pair Profile",
    "rig.checks": "Check Inspectable",
    "rig.backends": "load_profile",
    "rig.testing": "RigContract",
}
SMALL = """\
potential = "1.10 V"
noise = {amplitudes = "20 mV", rate = "50 Hz"}
schedule = {settle = "5 s", trial = "120 s"}
pairs = [
    {electrodes = [1, 2], cross_resistance = "20 kohm"},
    {electrodes = [3, 4], cross_resistance = "20 kohm"},
]
"""
#: In order: the later ones read what the earlier ones wrote.
COMMANDS = [
    "init",
    "check small.toml --rig rig.toml",
    "run small.toml --rig rig.toml --seed 1",
    "resume interrupted.labsync",
    "safe --rig rig.toml",
    "doctor --rig rig.toml",
    "survey --rig rig.toml --seed 1 --duration 120s --scan 1.09V:1.10V:10mV",
    "onset --rig rig.toml --seed 1 --count 1",
    "plan --effect 0.03 --sd 0.05 --power 0.8",
    "plan RUN",
    "plan small.toml --rig rig.toml --rehearsals 10 --workers 1 --seed 1",
    "analyze RUN --out analysed",
    "stats analysed/trials.csv --out tested",
    "predict RUN",
    "export RUN --format csv --out all.csv",
    "info RUN",
    "info all.csv",
    "model phase --duration 10 --seed 1",
    "model fokker-planck",
    "sweep fokker-planck --sigma 1 --coupling 0.5,0.9",
    "reproduce noise",
]


def python_names():
    things = {name: getattr(labsync, name) for name in labsync.__all__}
    for module, names in PLUG_IN.items():
        home = import_module(f"labsync.{module}")
        things |= {f"{module}.{name}": getattr(home, name) for name in names.split()}
    for name, thing in things.items():
        yield name
        if inspect.isfunction(thing):
            yield from _parameters(name, thing)
        elif inspect.isclass(thing):
            yield from _members(name, thing)


def demands():
    """What a caller or a plug-in must supply. This list may shrink, and never grow."""
    rig = import_module("labsync.rig.contract").Rig
    yield from (f"Rig.{name}" for name in rig.__abstractmethods__)
    for name in labsync.__all__:
        if inspect.isfunction(function := getattr(labsync, name)):
            for one in inspect.signature(function).parameters.values():
                if one.default is one.empty and one.kind != one.VAR_KEYWORD:
                    yield f"{name}({one.name})"


def flags():
    for name, command in typer.main.get_command(app).commands.items():
        yield name
        arguments = [one for one in command.params if one.param_type_name == "argument"]
        yield from (f"{name} argument {place}" for place, _ in enumerate(arguments, 1))
        for one in command.params:
            if one not in arguments:
                yield from (f"{name} {flag}" for flag in (*one.opts, *one.secondary_opts))


def json_of_commands(folder):
    (folder / "small.toml").write_text(SMALL, encoding="utf-8")
    (folder / "rig.toml").write_bytes((FORMAT1 / "profile.toml").read_bytes())
    with zipfile.ZipFile(FORMAT1 / "interrupted.zip") as archive:
        archive.extractall(folder)
    printed = {}
    with chdir(folder):
        for command in COMMANDS:
            words = [printed[COMMANDS[2]]["run_file"] if w == "RUN" else w for w in command.split()]
            done = CliRunner().invoke(app, [*words, "--json"], catch_exceptions=False)
            assert done.exit_code == 0, done.output
            printed[command] = json.loads(done.stdout)
    return printed


def keys(value, path=""):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{path}.{key}"
            yield from keys(inner, f"{path}.{key}")
    elif isinstance(value, list):
        for inner in value:
            yield from keys(inner, f"{path}[]")


def _parameters(name, function):
    for place, one in enumerate(inspect.signature(function).parameters.values()):
        yield f"{name}({one.name})"
        if one.kind == one.POSITIONAL_OR_KEYWORD:
            yield f"{name}({one.name} at {place})"


def _members(name, kind):
    if dataclasses.is_dataclass(kind):
        yield from _parameters(name, kind)
    yield from (f"{name}.{field}" for field in getattr(kind, "model_fields", ()))
    for owner in kind.__mro__:
        for member, value in vars(owner).items() if "labsync" in owner.__module__ else ():
            if not member.startswith(("_", "test_", "model_")):
                yield f"{name}.{member}"
                if inspect.isfunction(value):
                    yield from _parameters(f"{name}.{member}", value)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["LABSYNC_HOME"] = scratch
        printed = json_of_commands(Path(scratch))
    surface = {
        "python": sorted(set(python_names())),
        "demands": sorted(demands()),
        "flags": sorted(flags()),
        "json": {command: sorted(set(keys(value))) for command, value in printed.items()},
    }
    json.dump(surface, sys.stdout, indent=0)
