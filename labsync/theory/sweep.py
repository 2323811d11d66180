"""A model at every combination of some of its parameters' values."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path

from labsync.base.errors import InputError, RunError
from labsync.base.progress import Progress, no_progress
from labsync.theory.cases import Case, make_cases, plain
from labsync.theory.catalogue import REDUCTION
from labsync.theory.csv_rows import write_rows
from labsync.theory.parallel.task_map import map_tasks
from labsync.theory.points import compute_point


@dataclass(frozen=True)
class Sweep:
    model: str
    seed: int
    #: The parameters that have more than one value.
    varied: tuple[str, ...]
    #: For each case all its parameters, then r2, standard_error, exact_r2 and problem.
    rows: tuple[Mapping[str, object], ...]


def sweep_model(
    name: str,
    *,
    out: str | Path | None = None,
    replace: bool = False,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = no_progress,
    **parameters: object,
) -> Sweep:
    """Each parameter is one value or several. A case gives what `run_model` gives for it.

    With `out`, a CSV file, finished cases are kept in a journal beside it until it is written,
    and the same call continues after an interruption. The workers are spawned processes, so a
    script must call this under `if __name__ == "__main__":`.
    """
    cases = make_cases(name, parameters, seed)
    first = cases[0]
    if first.model == REDUCTION:
        raise InputError("A phase reduction has no R² to sweep. Use `labsync model reduction`.")
    table = None if out is None else Path(out)
    if table and (table.suffix.lower() != ".csv" or table.is_dir()):
        raise InputError(f"{table}: a sweep is written to a file whose name ends in .csv.")
    if table and table.exists() and not replace:
        raise InputError(f"{table}: already exists. Choose another name, or ask to replace it.")
    journal = journal_of(table) if table else None
    outcomes = map_tasks(
        _outcome, cases, workers=workers, scheduler=scheduler, journal=journal, progress=progress
    )
    rows = tuple(
        {key: plain(value) for key, value in case.values.items()} | outcome
        for case, outcome in zip(cases, outcomes, strict=True)
    )
    failed = all(row["problem"] for row in rows)
    if table and journal:
        if not failed:
            named = [{"model": first.model, "seed": first.seed, **row} for row in rows]
            write_rows(table, named, replace=replace)
        journal.unlink(missing_ok=True)
    if failed:
        raise InputError(str(rows[0]["problem"]))
    varied = tuple(key for key in first.values if any(row[key] != rows[0][key] for row in rows))
    return Sweep(first.model, first.seed, varied, rows)


def journal_of(table: Path) -> Path:
    return table.with_name(table.name + ".journal")


def _outcome(case: Case) -> dict[str, object]:
    """A corner of the grid where the model cannot run costs only its own cases."""
    try:
        return asdict(compute_point(case)) | {"problem": None}
    except (InputError, RunError) as error:
        return dict.fromkeys(("r2", "standard_error", "exact_r2")) | {"problem": str(error)}
