"""Keeping what a survey or an onset search found in its run file, and reading it back."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from pydantic import TypeAdapter, ValidationError

from labsync.base.errors import InputError
from labsync.engine.session import Session
from labsync.storage.run_format import damaged
from labsync.storage.run_reader import RunReader

Fact = TypeVar("Fact")


def remember(
    session: Session, name: str, kind: type[Fact], work: Callable[[], Fact], doing: str
) -> Fact:
    adapter = TypeAdapter(kind)
    kept = session.remember(name, lambda: adapter.dump_python(work(), mode="json"), doing)
    return adapter.validate_python(kept)


def find_fact(run_file: Path, name: str, kind: type[Fact]) -> Fact | None:
    with RunReader(run_file) as run:
        kept = run.fact(name)
    try:
        return None if kept is None else TypeAdapter(kind).validate_python(kept)
    except ValidationError as error:
        raise damaged(run_file, f"its {name} is garbled") from error


def require_fact(run_file: Path, name: str, kind: type[Fact], command: str) -> Fact:
    fact = find_fact(run_file, name, kind)
    if fact is None:
        raise InputError(f"{run_file}: holds no {name}. Give a finished run of `{command}`.")
    return fact
