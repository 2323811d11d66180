"""The files that an analysis leaves: two tables and one report."""

import csv
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from labsync.analysis.phases import PHASE_METHODS
from labsync.base.files import whole_file
from labsync.base.phrases import counted
from labsync.base.progress import Progress, no_progress, portion
from labsync.base.spreadsheet import as_text
from labsync.report import trial_sections
from labsync.report.bars import bar_figure
from labsync.report.page import Block, Bullets, Section, Table, picture, write_page
from labsync.report.preparation import preparation_sections
from labsync.report.scan_figure import SCAN_CAPTION, scan_figure, scanned
from labsync.results import result_records, result_text
from labsync.results.bar_layout import BARS_CAPTION
from labsync.results.controls_text import control_sentences, methods_paragraph
from labsync.results.declared_text import declared_method, looks_table
from labsync.results.findings import Measured, Results
from labsync.results.measuring import analyse_trials
from labsync.results.run_trials import run_trials
from labsync.results.statement import statement
from labsync.results.trial import Trial
from labsync.results.variants import ADJUSTED
from labsync.storage.run_format import is_run_file
from labsync.storage.run_reader import RunReader

#: A scan with more settings than this gets its curves alone.
_MOST_BARRED_SETTINGS = 4


@dataclass(frozen=True)
class ResultFiles:
    #: None for a table of R² values, which has no trials.
    trials: Path | None
    comparisons: Path
    report: Path


def report_run(
    run_file: Path,
    *,
    progress: Progress = no_progress,
    known: Mapping[Trial, Measured] | None = None,
) -> tuple[Results | None, Path | None]:
    """A run's results, and the report that is written beside it with its tables.

    A run that is still blind gives neither. One without a complete trial gets no report.
    """
    with RunReader(run_file) as run:
        if run.blind:
            return None, None
    trials, about = run_trials([run_file])
    results = analyse_trials(trials, about, progress=portion(progress, 0, 0.7), known=known)
    if not results.trials:
        return results, None
    return results, write_results(
        results, run_file.parent, progress=portion(progress, 0.7, 1)
    ).report


def write_results(
    results: Results,
    folder: str | Path,
    *,
    progress: Progress = no_progress,
) -> ResultFiles:
    """Write report.html, comparisons.csv and any trials.csv, in place of any earlier ones."""
    trials, comparisons, report = (
        Path(folder, name) for name in ("trials.csv", "comparisons.csv", "report.html")
    )
    write_comparisons_csv(results, comparisons)
    if results.trials:
        write_trials_csv(results, trials)
    # Last, since the app and the queue take it as the sign that all is written.
    write_report(results, report, progress=progress)
    return ResultFiles(trials if results.trials else None, comparisons, report)


def write_trials_csv(results: Results, path: Path) -> None:
    _write_csv(path, result_records.FLAT_TRIAL_KEYS, result_records.trial_records(results))


def write_comparisons_csv(results: Results, path: Path) -> None:
    _write_csv(path, result_records.COMPARISON_KEYS, result_records.comparison_records(results))


def write_report(
    results: Results,
    path: Path,
    *,
    progress: Progress = no_progress,
) -> None:
    """One self-contained page."""
    progress(0.0, "Drawing the report")
    parts = [
        Section("Findings", list(_findings(results))),
        Section("Tests", list(_tests(results))),
        Section("Electrodes", list(trial_sections.array_blocks(results, progress))),
        Section("Quality", list(trial_sections.quality_blocks(results))),
        Section("Controls", list(_controls(results))),
        Section("Traces", list(trial_sections.trace_blocks(results))),
        *_preparation(results),
        Section("Record", list(_record(results))),
        Section("Methods", [methods_paragraph(results)]),
    ]
    counts = [counted(len(results.labels), results.unit)]
    if results.trials and all(len(row.trial.channels) == 1 for row in results.trials):
        counts = [counted(len(results.labels), "electrode")]
    if results.trials:
        counts.append(counted(len(results.trials), "trial"))
    write_page(
        path,
        results.about.title,
        [part for part in parts if part.blocks],
        subtitle=", ".join(counts),
        banner=result_text.SIMULATED_NOTICE if results.simulated else "",
    )


def _preparation(results: Results) -> Iterator[Section]:
    for path in dict.fromkeys(row.trial.path for row in results.trials):
        if path is not None and is_run_file(path):
            yield from preparation_sections(path)


def _write_csv(path: Path, keys: Sequence[str], rows: Sequence[result_records.Record]) -> None:
    with (
        whole_file(path, replace=True) as scratch,
        scratch.open("w", encoding="utf-8", errors="replace", newline="") as file,
    ):
        writer = csv.writer(file)
        writer.writerow(keys)
        writer.writerows([_cell(row[key]) for key in keys] for row in rows)


def _cell(value: object) -> object:
    if isinstance(value, list):
        value = " and ".join(map(str, value))
    return as_text(value) if isinstance(value, str) else value


def _findings(results: Results) -> Iterator[Block]:
    yield Bullets(statement(results))
    if results.warnings:
        yield Bullets(results.warnings, warning=True)
    if declared := results.declared:
        header, looks = looks_table(declared)
        method = declared_method(declared.question, results.unit)
        yield Table(header, looks, method) if looks else method
    if along := scanned(results):
        yield picture(scan_figure(results, along), SCAN_CAPTION)
    if results.means and not (along and len(results.settings) > _MOST_BARRED_SETTINGS):
        yield picture(bar_figure(results), BARS_CAPTION)


def _tests(results: Results) -> Iterator[Block]:
    if results.comparisons:
        across = ", and “p all” for all tests" if len(results.settings) > 1 else ""
        caption = (
            f"{'Exploratory two' if results.declared else 'Two'}-sided paired t-tests of the plain "
            "R². The effect size is Cohen's d_z. “p Holm” "
            f"allows for the other tests of the same noise and setting{across}; “p perm.” is from "
            "the sign-flip permutation test."
        )
        yield Table(*result_text.comparisons_table(results), caption)
    for variant in (one for one in results.variants if one.key == ADJUSTED):
        caption = "The same tests of the adjusted R², from which the luck of the noise is taken."
        yield Table(*result_text.comparisons_table(results, variant), caption)
    if results.means:
        yield Table(*result_text.means_table(results), f"Means over {results.unit}s.")


def _controls(results: Results) -> Iterator[Block]:
    if sentences := control_sentences(results):
        yield Bullets(sentences)
    if variants := [one for one in results.variants if one.key in PHASE_METHODS]:
        caption = "ΔR² with Holm's p, as tested and under the other definitions of phase."
        yield Table(*result_text.variants_table(results, variants), caption)


def _record(results: Results) -> Iterator[Block]:
    if results.about.facts:
        yield Table(("source", "description"), results.about.facts)
    if notes := result_text.all_notes(results):
        yield Bullets(notes)
    if results.trials:
        caption = f"All {counted(len(results.trials), 'trial')}"
        yield trial_sections.trials_block(result_text.trials_table(results), caption)
