"""Starting an emulator, and what only an emulator can be asked: its outputs, or to fail."""

import io
import json
import pickle
import subprocess
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, Self

import grpc
import numpy as np
import tomlkit

from labsync.base.arrays import Floats
from labsync.base.places import state_dir
from labsync.base.processes import spawn
from labsync.rig.contract import RigError
from labsync.rig.daq.channel import open_channel
from labsync.rig.emulated.settings import Fault
from labsync.rig.profile import Profile

CONTROL_SERVICE = "labsync.Emulator"
STOP = "stop\n"

_ANSWER_S = 10.0
#: The first cell on a computer waits for its kernel to be compiled.
_FIRST_CELL_S = 600.0


@dataclass(frozen=True)
class EmulatorState:
    #: At the electrodes, or at the open switch before them.
    potentials_v: list[float]
    #: Whether every switch that the rig has, digital line and source alike, is on.
    cell_on: bool
    streaming: bool
    #: Played since the emulator started.
    samples: int
    #: The `time.time()` since which the rig has been in its safe state, if it is.
    safe_since: float | None
    #: Each cross resistor: its two electrodes and its ohms.
    pairs: list[list[float]]
    #: The names of the tasks that exist on the server.
    tasks: list[str]
    #: Commands that came too soon, or before the last was answered.
    bad_manners: list[str]


class Emulator:
    def __init__(self, address: str) -> None:
        self.address = address
        self._channel: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def state(self) -> EmulatorState:
        return EmulatorState(**json.loads(self._call("state")))

    def played(self) -> list[Floats]:
        """For each start of a stream, the potentials written for each sample. Needs `keep_log`."""
        with np.load(io.BytesIO(self._call("played"))) as streams:
            return [streams[name] for name in streams.files]

    def inject(self, kind: str, **keys: object) -> None:
        """Takes the keys of [[emulator.faults]], with `after` counted from now."""
        table = {"kind": kind, **keys}
        Fault.model_validate(table)
        self._call("inject", table=table)

    def mend(self) -> None:
        """End every fault, and forget the log."""
        self._call("mend")

    def point(self, profile_text: str) -> str:
        """The same profile, for runs that are to use this emulator."""
        document: Any = tomlkit.parse(profile_text)
        document.setdefault("emulator", tomlkit.table())["address"] = self.address
        return tomlkit.dumps(document)

    def addresses(self) -> Mapping[str, str]:
        return {"daq": self.address, **json.loads(self._call("instruments"))}

    def new_cell(self, seed: int, real_time: bool, dummy: bool) -> None:
        self._call("new_cell", _FIRST_CELL_S, seed=seed, real_time=real_time, dummy=dummy)

    def count_in(self, ticks_per_sample: int) -> None:
        """Tell it what a sample is, for its count, its log and the profile's `lag`."""
        self._call("count_in", ticks_per_sample=ticks_per_sample)

    def be_prompt(self, prompt: bool) -> None:
        """A device does not wait for the computer's other programs, so neither should this."""
        self._call("be_prompt", prompt=prompt)

    def wire(self, wiring: Mapping[frozenset[int], float | None]) -> None:
        """Do what an operator would do by hand."""
        self._call("wire", resistors=[[*ends, ohm] for ends, ohm in wiring.items()])

    def close(self) -> None:
        channel, self._channel = self._channel, None
        if channel is not None:
            channel.close()

    def _call(self, method: str, timeout_s: float = _ANSWER_S, **arguments: object) -> bytes:
        self._channel = self._channel or open_channel(self.address)
        call = self._channel.unary_unary(f"/{CONTROL_SERVICE}/{method}")
        try:
            return bytes(call(json.dumps(arguments).encode(), timeout=timeout_s))
        except grpc.RpcError as error:
            raise RigError(
                f"The emulator at {self.address} does not answer ({error.details()[:120]}). "
                "Start it again, or remove [emulator] address from the profile."
            ) from error


@contextmanager
def running_emulator(profile: Profile, keep_log: bool = False) -> Iterator[Emulator]:
    """In a process of its own, out of the reach of the terminal's signals."""
    process = spawn("labsync.rig.emulated.process")
    assert process.stdin is not None
    assert process.stdout is not None
    try:
        with suppress(OSError):
            print(pickle.dumps((profile, keep_log)).hex(), file=process.stdin, flush=True)
        if not (address := process.stdout.readline().strip()):
            raise RigError(f"The emulator did not start. See its log in {state_dir('logs')}.")
        with Emulator(address) as emulator:
            yield emulator
    finally:
        try:
            process.communicate(STOP, timeout=_ANSWER_S)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
