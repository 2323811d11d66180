"""How any of this user's processes finds a run and sends it orders: files in a private folder."""

import hashlib
import json
import os
import secrets
import shutil
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock
from pydantic import TypeAdapter

from labsync.base.places import state_dir, state_path
from labsync.engine.orders import Order
from labsync.rig.contract import RigOptions
from labsync.storage.run_format import is_held

_CARD = "run.json"
_ENGINE_CARD = "engine.json"


@dataclass(frozen=True)
class ActiveRun:
    run_file: Path
    resources: tuple[str, ...]
    guardian_pid: int


@dataclass(frozen=True)
class EngineCard:
    """What it takes to stand in for a guardian."""

    pid: int
    #: Those with which its rig is made, if the run goes in real time.
    options: RigOptions | None


_ENGINE = TypeAdapter(EngineCard)


class Mailbox:
    """It goes by the name under which the run was started, whatever becomes of the file."""

    def __init__(self, run_file: Path) -> None:
        self._run_file = run_file.resolve()
        self._name = hashlib.sha256(os.fsencode(os.path.normcase(self._run_file))).hexdigest()[:24]
        self._folder = state_path("active") / self._name
        self._last_stamp = 0

    @contextmanager
    def opened(self, resources: Sequence[str]) -> Iterator[None]:
        """For the guardian. Orders left from before are not meant for this run."""
        shutil.rmtree(self._folder, ignore_errors=True)
        (state_dir("active") / self._name).mkdir(exist_ok=True)
        (state_path("moved") / self._name).unlink(missing_ok=True)
        card = [str(self._run_file), list(resources), os.getpid()]
        try:
            with _attendance(self._folder):
                (self._folder / _CARD).write_text(json.dumps(card), encoding="utf-8")
                yield
        finally:
            shutil.rmtree(self._folder, ignore_errors=True)

    @property
    def attended(self) -> bool:
        return is_held(_attendance(self._folder))

    def name_engine(self, card: EngineCard) -> None:
        with suppress(OSError):
            (self._folder / _ENGINE_CARD).write_bytes(_ENGINE.dump_json(card))

    def engine(self) -> EngineCard | None:
        try:
            return _ENGINE.validate_json((self._folder / _ENGINE_CARD).read_bytes())
        except (OSError, ValueError):
            return None

    def forward(self, moved_to: str) -> None:
        """Leave word of where the run file went."""
        with suppress(OSError):
            (state_dir("moved") / self._name).write_bytes(os.fsencode(moved_to))

    def forwarded(self) -> Path:
        with suppress(OSError):
            moved_to = Path(os.fsdecode((state_path("moved") / self._name).read_bytes()))
            if moved_to.is_file():
                return moved_to
        return self._run_file

    def post(self, order: Order) -> None:
        # Windows' clock is coarse, and orders must keep their order.
        self._last_stamp = max(time.time_ns(), self._last_stamp + 1)
        draft = self._folder / f"{self._last_stamp:020}-{secrets.token_hex(4)}.draft"
        draft.write_text(order.encode(), encoding="utf-8")
        draft.rename(draft.with_suffix(".order"))

    def collect(self) -> list[Order]:
        orders = []
        # A virus scanner may hold a new file for a moment; it is then taken next time.
        with suppress(OSError):
            for path in sorted(self._folder.glob("*.order")):
                text = path.read_text(encoding="utf-8")
                path.unlink()
                with suppress(ValueError, TypeError):
                    orders.append(Order.decode(text))
        return orders


def _attendance(folder: Path) -> FileLock:
    return FileLock(folder / "guardian.lock", thread_local=False)


def active_runs() -> list[ActiveRun]:
    """This user's runs that are being recorded now."""
    runs = []
    for card in sorted(state_path("active").glob(f"*/{_CARD}")):
        with suppress(OSError, ValueError):
            run_file, resources, pid = json.loads(card.read_text(encoding="utf-8"))
            if is_held(_attendance(card.parent)):
                runs.append(ActiveRun(Path(run_file), tuple(resources), pid))
    return runs
