"""What the public functions return."""

import base64
import html
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from labsync.results import findings, result_records
from labsync.results.result_text import statement

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NOTEBOOK_COLUMNS = ["amplitude_v", "a", "b", "n", "mean_a", "mean_b", "t", "p", "p_holm"]


class Results:
    """R² of each trial and the paired tests. Made by `run`, `resume`, `analyze` and `stats`."""

    def __init__(self, results: findings.Results, run_file: Path | None = None) -> None:
        self._results = results
        #: Set by `run` and `resume`.
        self.run_file = run_file
        self.simulated = results.simulated
        self.warnings = results.warnings
        self.trials = _frame(result_records.trial_records(results), result_records.TRIAL_KEYS)
        self.comparisons = _frame(
            result_records.comparison_records(results), result_records.COMPARISON_KEYS
        )

    @cached_property
    def json(self) -> dict[str, Any]:
        """All that `analyze --json` prints: also the statement, the declared test and controls."""
        return dict(json.loads(json.dumps(result_records.results_json(self._results))))

    def figure(self) -> "Figure":
        """The bar figure, with each pair's points and the arrows."""
        from labsync.report.bars import bar_figure

        return bar_figure(self._results)

    def write(self, folder: str | Path) -> Path:
        """Write trials.csv, comparisons.csv and report.html, and return the report's path."""
        from labsync.report.results import write_results

        return write_results(self._results, folder).report

    def __repr__(self) -> str:
        return "\n".join([self._results.about.title, *statement(self._results), *self.warnings])

    def _repr_html_(self) -> str:
        from labsync.report.style import figure_bytes

        title, *lines = map(html.escape, repr(self).splitlines())
        table = self.comparisons[_NOTEBOOK_COLUMNS] if len(self.comparisons) else self.trials
        parts = [f"<h4>{title}</h4>", *(f"<p>{line}</p>" for line in lines)]
        parts.append(table.to_html(index=False, max_rows=40, na_rep="–"))
        if self._results.means:
            png = base64.b64encode(figure_bytes(self.figure(), "png", dpi=110)).decode()
            parts.append(f'<img alt="Mean R² of each condition" src="data:image/png;base64,{png}">')
        return "\n".join(parts)


@dataclass(frozen=True, eq=False)
class _FromJson:
    """Each field is the command's JSON key of that name, with a list of objects as a frame."""

    #: All that the command prints with --json.
    json: dict[str, Any] = field(repr=False)

    @classmethod
    def of(cls, printed: Mapping[str, Any], **others: Any) -> Self:
        plain = json.loads(json.dumps(printed))
        values = {"json": plain} | others
        for one in fields(cls):
            if one.name not in values:
                value = plain.get(one.name)
                if one.type is pd.DataFrame:
                    value = pd.DataFrame(value)
                values[one.name] = Path(value) if one.name == "run_file" and value else value
        return cls(**values)


@dataclass(frozen=True, eq=False)
class Outline(_FromJson):
    simulated: bool
    duration_s: float
    disk_bytes: int
    batches: int
    warnings: list[str]
    schedule: pd.DataFrame


@dataclass(frozen=True, eq=False)
class Diagnosis(_FromJson):
    ok: bool
    emulated: bool
    checks: pd.DataFrame
    channels: pd.DataFrame
    run_file: Path | None


@dataclass(frozen=True, eq=False)
class Survey(_FromJson):
    """Of `survey`, whose `pairs` are proposed, and of `onset`, whose have their resistors."""

    run_file: Path
    seed: int
    simulated: bool
    potential_v: float
    electrodes: pd.DataFrame
    pairs: pd.DataFrame
    scan: pd.DataFrame


@dataclass(frozen=True, eq=False)
class Prediction(_FromJson):
    simulated: bool
    #: The predicted mean R², a column for each condition, indexed by `amplitude_v`.
    r2: pd.DataFrame
    checks: pd.DataFrame
    crossings: pd.DataFrame
    #: How each electrode acts on each other one of its group.
    links: pd.DataFrame
    #: None if no pair had recorded noise, so that R² is not predicted.
    valid_to_v: float | None
    next_amplitude_v: float | None
    notes: list[str]
    warnings: list[str]


def _frame(records: Sequence[Mapping[str, Any]], usual: Sequence[str]) -> pd.DataFrame:
    columns = dict.fromkeys([*usual, *(key for record in records for key in record)])
    return pd.DataFrame(list(records), columns=list(columns))
