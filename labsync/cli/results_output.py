"""Printing results, for every command that has some."""

import shutil
import textwrap
from collections.abc import Iterable, Mapping

from labsync.analysis.phases import PHASE_METHODS
from labsync.base.phrases import counted
from labsync.cli.output import print_json, print_table, say, warn
from labsync.results import result_text
from labsync.results.declared_text import looks_table
from labsync.results.findings import Results
from labsync.results.quality import electrodes_table
from labsync.results.result_records import results_json
from labsync.results.statement import findings, statement

_WIDEST = 100
_MOST_ARRAYS = 4
#: Of a screen's 24, after the run's ending, the two paths and the prompt.
_BRIEF_LINES = 19


def print_results(
    results: Results, *, as_json: bool = False, extra: Mapping[str, object] | None = None
) -> None:
    """Print for people; or one JSON object that starts with `extra`, and warnings beside it."""
    if as_json:
        print_json({**(extra or {}), **results_json(results)})
        for warning in results.warnings:
            warn(f"Warning: {warning}")
        return
    say(results.about.title, "bold")
    if results.simulated:
        say(result_text.SIMULATED_NOTICE, "cyan")
    say()
    has_r2 = any(len(row.trial.channels) > 1 for row in results.trials)
    too_many = len(results.trials) > _MOST_ARRAYS
    if (has_r2 or too_many) and not any(one.test for one in results.comparisons):
        print_table(*result_text.trials_table(results), title="Trials")
    for row in results.trials[:_MOST_ARRAYS]:
        if len(row.trial.channels) != 2 and row.condition is None:
            print_table(*electrodes_table(row), title=f"The electrodes of {row.label}")
    if results.declared and results.declared.course.looks:
        print_table(*looks_table(results.declared), title="The declared test")
    if results.comparisons and results.means:
        print_table(*result_text.means_table(results), title="Order parameter")
    if any(one.test for one in results.comparisons):
        print_table(*result_text.tests_table(results), title="Paired t-tests, two-sided")
        print_table(*result_text.effects_table(results), title="Size of the differences")
    for variant in results.variants:
        if variant.key not in PHASE_METHODS and any(one.test for one in variant.comparisons):
            table = result_text.variant_table(results, variant)
            print_table(*table, title=f"The tests again: {variant.title}")
    _print_list("What the data show", statement(results))
    _print_list("Warnings", results.warnings, "yellow")
    _print_list("Notes", result_text.all_notes(results))


def print_finding(results: Results) -> None:
    """The findings with their cautions, and as many warnings as fit on the same screen."""
    lines = _bullets([*findings(results), *(one.note for _, one in results.about.feedback)])
    say(
        results.about.title
        + (" (simulated, so no evidence about a real cell)" * results.simulated),
        "bold",
    )
    say("\n".join(lines))
    room, shown = _BRIEF_LINES - len(lines) - 2, 0
    for warning in results.warnings:
        wrapped = _bullets([f"Warning: {warning}"])
        if len(wrapped) > room:
            break
        say("\n".join(wrapped), "yellow")
        room, shown = room - len(wrapped), shown + 1
    if rest := len(results.warnings) - shown:
        say(f"- The report has {counted(rest, 'more warning' if shown else 'warning')}.", "yellow")


def _print_list(title: str, texts: Iterable[str], style: str | None = None) -> None:
    if lines := _bullets(texts):
        say(title, "bold")
        say("\n".join(lines), style)
        say()


def _bullets(texts: Iterable[str]) -> list[str]:
    width = max(40, min(shutil.get_terminal_size().columns, _WIDEST) - 1)
    wrapper = textwrap.TextWrapper(width, initial_indent="- ", subsequent_indent="  ")
    return [line for text in texts for line in wrapper.wrap(text)]
