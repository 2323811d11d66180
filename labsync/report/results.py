"""The files that an analysis leaves: two tables and one report."""

import csv
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from labsync.base.conditions import ordered_conditions
from labsync.base.files import whole_file
from labsync.base.phrases import counted
from labsync.base.progress import Progress, no_progress
from labsync.base.spreadsheet import as_text
from labsync.report.bars import bar_figure
from labsync.report.page import Block, Bullets, Section, Table, picture, write_page
from labsync.report.preparation import preparation_sections
from labsync.report.trial_figure import TRIAL_CAPTION, trial_figure
from labsync.results import result_records, result_text
from labsync.results.bar_layout import BARS_CAPTION
from labsync.results.findings import Results, TrialResult
from labsync.storage.run_format import is_run_file

_MOST_TRACE_FIGURES = 4
_MOST_TRACE_ROWS = 5
_MOST_TABLE_ROWS = 1500


@dataclass(frozen=True)
class ResultFiles:
    trials: Path
    comparisons: Path
    report: Path


def write_results(
    results: Results,
    folder: str | Path,
    *,
    progress: Progress = no_progress,
) -> ResultFiles:
    """Write trials.csv, comparisons.csv and report.html, in place of any earlier ones."""
    files = ResultFiles(
        *(Path(folder, name) for name in ("trials.csv", "comparisons.csv", "report.html"))
    )
    write_trials_csv(results, files.trials)
    write_comparisons_csv(results, files.comparisons)
    write_report(results, files.report, progress=progress)
    return files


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
        Section("Traces", list(_traces(results, progress))),
        *_preparation(results),
        Section("Record", list(_record(results))),
        Section("Method", list(_method(results))),
    ]
    counts = [counted(len(results.labels), "pair")]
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
    if results.means:
        yield picture(bar_figure(results), BARS_CAPTION)
    yield Bullets(result_text.statement(results))
    if results.warnings:
        yield Bullets(results.warnings, warning=True)


def _tests(results: Results) -> Iterator[Block]:
    if results.comparisons:
        caption = (
            "Two-sided paired t-tests. The effect size is Cohen's d_z. “p Holm” allows for the "
            "other tests at the same amplitude; “p perm.” is from the sign-flip permutation test."
        )
        yield Table(*result_text.comparisons_table(results), caption)
    if results.means:
        yield Table(*result_text.means_table(results), "Means over pairs.")


def _traces(results: Results, progress: Progress) -> Iterator[Block]:
    examples = _examples(results)
    for done, rows in enumerate(examples):
        progress((done + 1) / (len(examples) + 1), "Drawing the report")
        which = "The pair closest to the means. " if len(results.means) > 1 else ""
        which = "" if rows[0].left_out or rows[0].condition is None else which
        caption = which + (TRIAL_CAPTION if done == 0 else "Drawn as above.")
        yield picture(trial_figure(results, rows), caption)


def _examples(results: Results) -> list[list[TrialResult]]:
    """For a few amplitudes, the trials of the most typical pair, one for each condition."""
    means = {(mean.amplitude_v, mean.condition): mean.mean for mean in results.means}
    groups: dict[float | None, dict[int, dict[str, TrialResult]]] = defaultdict(dict)
    for row in results.trials:
        if row.measures.duration_s * row.trial.rate_hz > 2:
            trials = groups[row.amplitude_v].setdefault(row.pair, {})
            trials.setdefault(row.condition or row.trial.source, row)

    def oddness(trials: dict[str, TrialResult]) -> tuple[bool, int, float]:
        misses = [
            (row.r2 or 0.0) - means.get((row.amplitude_v, name), 0.0)
            for name, row in trials.items()
        ]
        unfit = any(row.left_out for row in trials.values())
        return unfit, -len(trials), sum(miss**2 for miss in misses)

    amplitudes = sorted(groups, key=lambda volts: volts or 0.0)
    if (count := len(amplitudes)) > _MOST_TRACE_FIGURES:
        last = _MOST_TRACE_FIGURES - 1
        amplitudes = [amplitudes[k * (count - 1) // last] for k in range(last + 1)]
    typical = [min(groups[amplitude_v].values(), key=oddness) for amplitude_v in amplitudes]
    return [[one[name] for name in ordered_conditions(one)[:_MOST_TRACE_ROWS]] for one in typical]


def _record(results: Results) -> Iterator[Block]:
    if results.about.facts:
        yield Table(("source", "description"), results.about.facts)
    if notes := result_text.all_notes(results):
        yield Bullets(notes)
    if results.trials:
        header, rows = result_text.trials_table(results)
        caption = f"All {counted(len(rows), 'trial')}"
        if len(rows) > _MOST_TABLE_ROWS:
            caption = f"The first {_MOST_TABLE_ROWS} trials (trials.csv has all {len(rows)})"
        yield Table(header, rows[:_MOST_TABLE_ROWS], caption, folded=len(rows) > 12)


def _method(results: Results) -> Iterator[Block]:
    band_passed = {row.measures.band_passed for row in results.trials}
    steps = []
    if False in band_passed:
        steps.append(
            "The direct share of the recorded noise was removed from each current, with gain and "
            "lag fitted for each channel."
        )
    if True in band_passed:
        steps.append(
            "Where the noise was not recorded, each current was band-passed from 0.5 to 1.5 "
            "times its own frequency."
        )
    if results.trials:
        corrected = ", and transformed from protophases to phases" if results.protophase else ""
        steps.append(
            f"Phases θ were taken from the Hilbert transform, without two cycles at each end"
            f"{corrected}. R² is the time average of cos²(φ/2), with φ = θ₂ − θ₁, and R̄ that of "
            "|cos(φ/2)|."
        )
        yield " ".join(steps)
    if results.comparisons:
        yield (
            "Each pair gives one value for each condition and amplitude, with any repeats "
            "averaged. Conditions were compared by two-sided paired t-tests over the pairs that "
            "have both, with Holm's adjustment within each amplitude. The tests take the pairs to "
            "be independent of one another."
        )
