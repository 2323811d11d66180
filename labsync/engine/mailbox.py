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

from labsync.base.places import state_dir
from labsync.engine.orders import Order
from labsync.storage.run_format import is_being_recorded

_CARD = "run.json"


@dataclass(frozen=True)
class ActiveRun:
    run_file: Path
    resources: tuple[str, ...]
    guardian_pid: int


class Mailbox:
    def __init__(self, run_file: Path) -> None:
        self._run_file = run_file.resolve()
        name = hashlib.sha256(os.fsencode(os.path.normcase(self._run_file))).hexdigest()[:24]
        self._folder = state_dir("active") / name
        self._last_stamp = 0

    @contextmanager
    def opened(self, resources: Sequence[str]) -> Iterator[None]:
        """For the guardian. Orders left from before are not meant for this run."""
        shutil.rmtree(self._folder, ignore_errors=True)
        self._folder.mkdir()
        card = [str(self._run_file), list(resources), os.getpid()]
        (self._folder / _CARD).write_text(json.dumps(card), encoding="utf-8")
        try:
            yield
        finally:
            shutil.rmtree(self._folder, ignore_errors=True)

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


def active_runs() -> list[ActiveRun]:
    """This user's runs that are being recorded now."""
    runs = []
    for card in sorted(state_dir("active").glob(f"*/{_CARD}")):
        with suppress(OSError, ValueError):
            run_file, resources, pid = json.loads(card.read_text(encoding="utf-8"))
            if is_being_recorded(Path(run_file)):
                runs.append(ActiveRun(Path(run_file), tuple(resources), pid))
    return runs
