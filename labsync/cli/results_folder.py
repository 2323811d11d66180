"""Where `analyze` and `stats` leave their files, so that no earlier result is lost."""

import os
from collections.abc import Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path

from labsync.base.errors import InputError
from labsync.cli.output import progress_bar, say
from labsync.cli.results_output import print_results
from labsync.results.findings import Results
from labsync.storage.run_format import SUFFIX

_NAMES = ("trials.csv", "comparisons.csv", "report.html")


def check_folder(out: Path, replace: bool, inputs: Sequence[Path]) -> None:
    """Refuse before the work, rather than after it."""
    if os.path.isfile(out):  # noqa: PTH113 (Path's own raises on a name that is too long)
        raise InputError(f"{out}: this is a file. Give --out a folder.")
    for path in _results_in(out):
        if path.resolve() in [each.resolve() for each in inputs]:
            raise InputError(f"{path}: the results would replace their input. Change --out.")
        if not replace:
            raise InputError(f"{path}: already exists. Change --out, or add --replace.")


def free_folder(inputs: Sequence[Path]) -> Path:
    """A run's own folder if that has no results yet; otherwise a new one, here."""
    first, home = inputs[0], inputs[0].resolve().parent
    is_own = len(inputs) == 1 and first.name == home.name + SUFFIX
    if is_own and os.access(home, os.W_OK) and not _results_in(home):
        return first.parent
    stem = f"{first.stem[:100] if len(inputs) == 1 else 'pooled'}-results"
    folders = (Path(stem if number == 1 else f"{stem}-{number}") for number in count(1))
    return next(folder for folder in folders if not os.path.lexists(folder))


def _results_in(folder: Path) -> list[Path]:
    return [folder / name for name in _NAMES if os.path.lexists(folder / name)]


def save_and_print(results: Results, folder: Path | None, as_json: bool) -> None:
    if folder is None:
        print_results(results, as_json=as_json)
        return
    from labsync.report.results import write_results

    try:
        with progress_bar() as progress:
            files = write_results(results, folder, progress=progress)
    except InputError:
        # The numbers may have taken minutes, and do not depend on the folder.
        if not as_json:
            print_results(results)
        raise
    if files.trials is None:
        # One from the results that were replaced would pass for a part of these.
        with suppress(OSError):
            (folder / _NAMES[0]).unlink()
    paths = {
        "report": files.report,
        "trials_csv": files.trials,
        "comparisons_csv": files.comparisons,
    }
    extra = {key: path and str(path.resolve()) for key, path in paths.items()}
    print_results(results, as_json=as_json, extra=extra)
    if not as_json:
        say(f"Report: {files.report}")
        say(f"Tables: {', '.join(map(str, filter(None, [files.trials, files.comparisons])))}")
