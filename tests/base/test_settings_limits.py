import pytest

from labsync.base.errors import InputError
from labsync.base.log import start_log
from labsync.base.places import state_dir
from labsync.base.settings import check_toml_limits
from labsync.protocol.schema import load_protocol
from labsync.results.recordings.analyse_files import analyse_files
from labsync.rig.backends import load_profile

DEEP = ".".join("a" * 30_000)


@pytest.mark.parametrize("load", [load_protocol, load_profile, lambda path: analyse_files([path])])
@pytest.mark.parametrize(
    "line",
    [
        f"{DEEP} = 1",
        f"[{DEEP}]",
        f"[[{DEEP.replace('.', ' . ')}]]",
        DEEP.replace("a", '"#"') + " = 1",
        f'x = {{y = """\\"""\'""", {DEEP} = 1}}',
    ],
    ids=["key", "heading", "spaced", "quoted", "inline"],
)
def test_a_deep_key_is_refused_before_it_is_parsed(tmp_path, load, line):
    (path := tmp_path / "a.toml").write_text(f'name = """one\ntwo"""\n{line}\n')
    with pytest.raises(InputError, match=r"a\.toml, line 3: .*limit of 8 dotted"):
        load(path)


def test_dots_in_text_comments_and_numbers_are_no_keys():
    dots = "a.b.c.d.e.f.g.h.i.j"
    text = f"a = '{dots}' # {dots}\nb = '''\n{dots}'''\nc = [{'0.5, ' * 20}]\nd = \"\\\"{dots}\"\n"
    assert check_toml_limits(f'{text}e = """\n{dots}\n"""', "a.toml") is None


def test_a_home_that_cannot_be_written_is_named_with_its_cure(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("LABSYNC_HOME", str(tmp_path / "file" / "home"))
    monkeypatch.setattr("logging.root.handlers", [])
    with pytest.raises(InputError, match=r"file.home: .*set LABSYNC_HOME"):
        state_dir("locks")
    assert start_log("test").parent.is_dir()
