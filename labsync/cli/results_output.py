"""Printing results, for every command that has some."""

import shutil
import textwrap
from collections.abc import Iterable, Mapping

from labsync.cli.output import print_json, print_table, say, warn
from labsync.results import result_text
from labsync.results.findings import Results
from labsync.results.result_records import results_json

_WIDEST = 100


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
    if results.trials and not any(one.test for one in results.comparisons):
        print_table(*result_text.trials_table(results), title="Trials")
    if results.comparisons and results.means:
        print_table(*result_text.means_table(results), title="Order parameter")
    if any(one.test for one in results.comparisons):
        print_table(*result_text.tests_table(results), title="Paired t-tests, two-sided")
        print_table(*result_text.effects_table(results), title="Size of the differences")
    _print_list("What the data show", result_text.statement(results))
    _print_list("Warnings", results.warnings, "yellow")
    _print_list("Notes", result_text.all_notes(results))


def _print_list(title: str, lines: Iterable[str], style: str | None = None) -> None:
    width = max(40, min(shutil.get_terminal_size().columns, _WIDEST) - 1)
    items = [textwrap.fill(x, width, initial_indent="- ", subsequent_indent="  ") for x in lines]
    if items:
        say(title, "bold")
        say("\n".join(items), style)
        say()
