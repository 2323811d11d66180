"""No released name, parameter, flag or JSON key disappears. Never edit what was recorded."""

import json
from pathlib import Path

import pytest

from tests.compatibility import surface

RELEASES = {
    path.stem: json.loads(path.read_bytes())
    for path in Path(__file__).with_name("released").glob("*.json")
}
pytestmark = [pytest.mark.parametrize("release", RELEASES), pytest.mark.xdist_group("surface")]


@pytest.fixture(scope="module")
def printed(tmp_path_factory):
    return surface.json_of_commands(tmp_path_factory.mktemp("surface"))


def test_names_and_parameters(release):
    assert set(RELEASES[release]["python"]) - set(surface.python_names()) == set()


def test_nothing_more_is_demanded_of_a_caller(release):
    released = RELEASES[release]
    old = {one for one in surface.demands() if one.split("(")[0] in released["python"]}
    abstract = {one for one in surface.demands() if one.startswith("Rig.")}
    assert (old | abstract) - set(released["demands"]) == set()


def test_flags(release):
    assert set(RELEASES[release]["flags"]) - set(surface.flags()) == set()


def test_json_keys(release, printed):
    missing = {
        command: sorted(set(keys) - set(surface.keys(printed[command])))
        for command, keys in RELEASES[release]["json"].items()
    }
    assert {command: keys for command, keys in missing.items() if keys} == {}
