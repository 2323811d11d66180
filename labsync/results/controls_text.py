"""The controls, and a paragraph on the methods, in words that can go into a paper."""

from collections import Counter
from collections.abc import Iterator

from labsync.base.conditions import NONE
from labsync.base.phrases import capital, condition_text, counted, listed, p_text
from labsync.base.version import __version__
from labsync.results.declared_text import declared_method
from labsync.results.findings import Results, Trend
from labsync.results.variants import ADJUSTED

_PHASES = {
    "even": "from the Hilbert transform about each cycle's middle, and rescaled to grow evenly",
    "hilbert": "from the Hilbert transform",
    "peaks": "to grow linearly from one peak of the current to the next",
}


def control_sentences(results: Results) -> list[str]:
    if not (results.trials and results.comparisons):
        return []
    return [_order(results), _time(results), _cross_pair(results), _sharing(results)]


def _slope(trend: Trend, style: str = "+.4f", scale: float = 1.0, unit: str = "") -> str:
    slope, low, high = (
        format(scale * value, style) for value in (trend.slope, trend.ci_low, trend.ci_high)
    )
    return f"{slope}{unit} (95 % interval {low} to {high}, p = {p_text(trend.p)})"


def _order(results: Results) -> str:
    if trend := results.controls.order:
        return (
            f"Order: with {results.unit} and condition allowed for, R² changes by "
            f"{_slope(trend)} from one trial to the next."
        )
    return "Order: its effect cannot be told from that of the conditions in these trials."


def _time(results: Results) -> str:
    r2, frequency = results.controls.r2_per_hour, results.controls.frequency_per_hour
    parts = [f"R² changes by {_slope(r2)}"] if r2 else []
    parts += (
        [f"the frequency changes by {_slope(frequency, '+.3f', 100, ' %')}"] if frequency else []
    )
    if parts:
        return f"Time: in an hour without noise, {' and '.join(parts)}."
    return f"Time: a trend takes several trials without noise of each {results.unit} in one file."


def _cross_pair(results: Results) -> str:
    found = [
        f"{one.mean:.3f}{f' ± {one.standard_error:.3f}' if one.standard_error else ''} with "
        f"{condition_text(one.condition)} (n = {one.n})"
        for one in results.controls.cross_pair
    ]
    if not found:
        return f"Control: no two {results.unit}s were recorded at once under the same condition."
    return (
        f"Control: two electrodes of different {results.unit}s, recorded at once, should give "
        f"R² = 0.5. With its standard error, they give {listed(found)}."
    )


def _sharing(results: Results) -> str:
    trials = {row.pair: row.trial for row in results.trials if not row.left_out}.values()
    known = [trial for trial in trials if trial.cell is not None]
    if not known or len(known) < len(trials):
        return (
            f"Independence: the files do not tell which {results.unit}s share a cell. No two "
            "count the same samples, and any that share a current or a noise record are flagged."
        )
    cells = len({trial.cell for trial in known})
    uses = Counter((trial.cell, name) for trial in known for name in trial.channels)
    sharing = sum(any(uses[t.cell, name] > 1 for name in t.channels) for t in known)
    shared = f"{sharing} of them share an electrode" if sharing else "no two share an electrode"
    reach = " The tests speak of this cell, and not of others." if cells == 1 else ""
    return (
        f"Independence: the {counted(len(known), results.unit)} were in "
        f"{counted(cells, 'cell')}, and {shared}.{reach}"
    )


def methods_paragraph(results: Results) -> str:
    """From the record alone. It does not know the electrodes' metal or the electrolyte."""
    parts = (results.about.methods, _cleaning(results), _phases(results), _tests(results))
    made = f"The analysis was made with labsync {__version__}."
    return " ".join([*(sentence for part in parts for sentence in part), made])


def _cleaning(results: Results) -> Iterator[str]:
    measures = [row.measures for row in results.trials if row.condition != NONE]
    if any(channel.gain for one in measures for channel in one.qualities):
        left = [
            channel.noise_left
            for row in results.trials
            for channel in row.measures.qualities
            if channel.noise_left is not None and not row.left_out
        ]
        yield (
            "The direct share of the recorded noise was removed from each current, with gain and "
            "lag fitted for each channel"
            + (f", which left at most {100 * max(left):.1f} % of it." if left else ".")
        )
    if count := sum(row.measures.band_passed for row in results.trials):
        which = "each trial" if count == len(results.trials) else counted(count, "trial")
        yield f"In {which}, each current was band-passed around its own frequency."


def _phases(results: Results) -> Iterator[str]:
    if not results.trials:
        return
    yield f"Phases θ were taken {_PHASES[results.phase]}, without two cycles at each end."
    if results.unit == "group":
        yield "R² is the time average of |mean over the group of exp(iθ)|²."
    elif any(len(row.trial.channels) == 2 for row in results.trials):
        yield "R² is the time average of cos²(φ/2), with φ = θ₂ − θ₁, and R̄ that of |cos(φ/2)|."
    if any(variant.key == ADJUSTED for variant in results.variants):
        yield (
            "The adjusted R² is R² less a control variate of mean zero, made from the recorded "
            "noise and the past of the currents."
        )


def _tests(results: Results) -> Iterator[str]:
    if not results.comparisons:
        return
    unit, rows = results.unit, [row for row in results.trials if not row.copy_of]
    if out := [row for row in rows if row.left_out]:
        by_hand = sum(bool(row.trial.excluded) for row in out)
        yield (
            f"Of {len(rows)} trials, {len(out)} were left out: {len(out) - by_hand} by automatic "
            f"checks and {by_hand} by the experimenter."
        )
    if results.declared:
        yield declared_method(results.declared.question, unit)
        yield "All other tests are exploratory."
    kind = "setting" if any(setting.scan_text for setting in results.settings) else "amplitude"
    sizes = sorted({one.n for one in results.comparisons})
    count = str(sizes[0]) if len(sizes) == 1 else f"{sizes[0]} to {sizes[-1]}"
    yield (
        f"Each {unit} gives one value for each condition and {kind}, with any repeats averaged. "
        f"Conditions were compared by two-sided paired t-tests over the {unit}s that have both "
        f"(n = {count}), with Holm's adjustment within each {kind}. {capital(unit)}s were taken "
        "to be independent of one another."
    )
