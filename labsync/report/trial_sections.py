"""The report's evidence on single trials: their quality, their traces, and arrays."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from labsync.base.conditions import ordered_conditions
from labsync.base.phrases import TextTable, counted
from labsync.base.progress import Progress
from labsync.report.page import Block, Fold, Table, picture
from labsync.report.pair_traces import TRACES_CAPTION, TraceDrawer, trial_title
from labsync.report.trial_figure import trial_caption, trial_figure
from labsync.results import quality, result_text
from labsync.results.findings import Results, TrialResult
from labsync.results.setting import Setting, ordered_settings

_MOST_EXAMPLES = 4
_MOST_GROUP_FIGURES = 6
_MOST_TRACE_ROWS = 5
_MOST_TRACED_TRIALS = 600
_MOST_TABLE_ROWS = 1500
_UNFOLDED_ROWS = 12


def trials_block(table: TextTable, caption: str) -> Table:
    header, rows = table
    if len(rows) > _MOST_TABLE_ROWS:
        caption += f" (the first {_MOST_TABLE_ROWS}; trials.csv has all)"
    return Table(header, rows[:_MOST_TABLE_ROWS], caption, folded=len(rows) > _UNFOLDED_ROWS)


def quality_blocks(results: Results) -> Iterator[Block]:
    if not results.trials:
        return
    header, rows = quality.quality_table(results)
    flagged = [cells for cells, row in zip(rows, results.trials, strict=True) if row.flags]
    count = f"{len(flagged) or 'none'} of {counted(len(rows), 'trial')}"
    yield f"Flagged: {count}. {quality.QUALITY_CAPTION}"
    if flagged and len(rows) > max(len(flagged), _UNFOLDED_ROWS):
        yield trials_block((header, flagged), "The flagged trials")
    yield trials_block((header, rows), f"The quality of {counted(len(rows), 'trial')}")
    if variants := [one for one in results.variants if one.key.startswith("with")]:
        caption = "ΔR² with Holm's p, as tested and on other choices of trials."
        yield Table(*result_text.variants_table(results, variants), caption)


def array_blocks(results: Results, progress: Progress) -> Iterator[Block]:
    """Groups and single electrodes: the typical one under each condition, or each recording."""
    rows = [row for example in _examples(results) for row in example if row.condition]
    rows += [row for row in _drawable(results) if row.condition is None]
    rows = [row for row in rows if len(row.trial.channels) != 2][:_MOST_GROUP_FIGURES]
    for done, row in enumerate(rows):
        progress(done / len(rows), "Drawing the report")
        yield picture(trial_figure(results, row), "Drawn as above." if done else trial_caption(row))
        caption = f"The electrodes of {row.label}. {'' if done else quality.ELECTRODES_CAPTION}"
        yield Table(*quality.electrodes_table(row), caption, folded=bool(done))


def trace_blocks(results: Results) -> Iterator[Block]:
    drawer, shown = TraceDrawer(results), 0
    for rows in _examples(results):
        if len(rows[0].trial.channels) == 2:
            typical = len(results.means) > 1 and rows[0].condition and not rows[0].left_out
            which = "The pair closest to the means. " if typical else ""
            yield drawer.picture(rows, which + ("Drawn as above." if shown else TRACES_CAPTION))
            shown += len(rows)
    drawable = [row for row in _drawable(results) if len(row.trial.channels) > 1]
    if len(drawable) == shown or len(results.trials) == 1:
        return
    # Where not all fit, the flagged ones matter most.
    kept = {
        id(row) for row in sorted(drawable, key=lambda row: not row.flags)[:_MOST_TRACED_TRIALS]
    }
    by_pair: dict[int, list[TrialResult]] = defaultdict(list)
    for row in sorted(drawable, key=lambda row: row.pair):
        if id(row) in kept:
            by_pair[row.pair].append(row)
    rest = "" if len(kept) == len(drawable) else f" Only {len(kept)} fit here; the app shows all."
    key = "" if shown else f" {TRACES_CAPTION}"
    yield f"Open a {results.unit} to see each of its trials.{rest}{key}"
    for rows in by_pair.values():
        flagged = [f"{trial_title(row)}: {'; '.join(row.flags)}." for row in rows if row.flags]
        name = f"{rows[0].label}: {counted(len(rows), 'trial')}"
        caption = " ".join(flagged) or "In the order of the tables."
        yield Fold(
            name + f", {len(flagged)} flagged" * bool(flagged), drawer.picture(rows, caption)
        )


def _drawable(results: Results) -> list[TrialResult]:
    return [
        row
        for row in results.trials
        if row.portrait and len(row.portrait.window_s) > 1 and not row.copy_of
    ]


def _examples(results: Results) -> list[list[TrialResult]]:
    """For a few settings, the trials of the most typical pair, one for each condition."""
    means = {(mean.setting, mean.condition): mean.mean for mean in results.means}
    groups: dict[Setting, dict[int, dict[str, TrialResult]]] = defaultdict(dict)
    for row in _drawable(results):
        trials = groups[row.trial.setting].setdefault(row.pair, {})
        trials.setdefault(row.condition or row.trial.source, row)

    def oddness(trials: dict[str, TrialResult]) -> tuple[bool, int, float]:
        misses = [
            (row.r2 or 0.0) - means.get((row.trial.setting, name), 0.0)
            for name, row in trials.items()
        ]
        unfit = any(row.left_out for row in trials.values())
        return unfit, -len(trials), sum(miss**2 for miss in misses)

    most = _MOST_EXAMPLES if results.unit == "pair" else 2
    typical = [
        min(groups[one].values(), key=oddness) for one in _spread(ordered_settings(groups), most)
    ]
    return [[one[name] for name in ordered_conditions(one)[:_MOST_TRACE_ROWS]] for one in typical]


def _spread(settings: Sequence[Setting], most: int) -> Sequence[Setting]:
    if len(settings) <= most:
        return settings
    return [settings[k * (len(settings) - 1) // (most - 1)] for k in range(most)]
