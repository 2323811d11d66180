from types import SimpleNamespace

import pytest

from labsync.engine.engine import run_program
from labsync.experiment.protocol_program import play_experiment
from labsync.rig.backends import parse_profile
from labsync.storage.run_reader import RunReader
from labsync.storage.run_writer import RunWriter, create_run_file
from tests.engine.bench import Bench
from tests.samples import PROTOCOL, header, profile_text


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.setattr("labsync.engine.stream._FAST_BLOCK_VALUES", 4000)
    path = tmp_path / "test.labsync"
    readers = []

    def run(
        *script,
        protocol=PROTOCOL,
        profile=None,
        before=lambda rig: None,
        beat=lambda rig: None,
        **more,
    ):
        profile = profile or profile_text(electrodes=4)
        if path.exists():
            with RunWriter(path) as writer:
                writer.begin_again()
        else:
            create_run_file(path, header(protocol=protocol, profile=profile))
        rig = Bench(parse_profile(profile).value, script)
        before(rig)
        ending = run_program(
            play_experiment, rig, path, rig.orders, heartbeat=lambda: beat(rig), **more
        )
        readers.append(RunReader(path))
        file = readers[-1]
        trials = [s for s in file.segments() if s.kind == "trial"]
        outcomes = [(s.key.removeprefix("trial "), s.outcome) for s in trials]
        return SimpleNamespace(rig=rig, ending=ending, file=file, trials=trials, outcomes=outcomes)

    yield run
    for reader in readers:
        reader.close()
