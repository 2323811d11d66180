"""How results are put into words and table cells, alike in the terminal, the report and the app."""

from collections.abc import Iterator, Sequence

from labsync.analysis.statistics import ALPHA
from labsync.base.conditions import NONE, STANDARD_CONDITIONS
from labsync.base.phrases import MISSING, TextTable, amplitude_text, number_text
from labsync.results.findings import Comparison, Results, TrialResult

SIMULATED_NOTICE = "Simulated data: these results come from a model, not from a real cell."
_FEW_PAIRS = 6


def p_text(p: float | None) -> str:
    """Three significant digits, and so never 0."""
    if p is None:
        return MISSING
    return f"{p:#.3g}" if p >= 1e-3 else f"{p:.2e}"


def confidence_text(p: float) -> str:
    """1 − p as the arrows show it: rounded down, and never 100 %."""
    if p < 1e-3:
        return ">99.9 %"
    return f"{int(1000 * (1 - p)) / 10:.1f} %" if p < 0.1 else f"{int(100 * (1 - p))} %"


def condition_text(condition: str) -> str:
    if condition == NONE:
        return "no noise"
    return f"{condition} noise" if condition in STANDARD_CONDITIONS else f"“{condition}”"


def means_table(results: Results) -> TextTable:
    rows = [
        (
            amplitude_text(mean.amplitude_v),
            mean.condition,
            str(len(mean.by_pair)),
            number_text(mean.mean),
            number_text(mean.standard_error),
        )
        for mean in results.means
    ]
    return _with_amplitudes(("condition", "pairs", "mean R²", "standard error"), rows)


def tests_table(results: Results) -> TextTable:
    """The comparisons' t and p values. `effects_table` has their sizes."""
    rows = [
        (
            amplitude_text(one.amplitude_v),
            f"{one.a} − {one.b}",
            str(one.n),
            number_text(one.test.t if one.test else None, ".3f"),
            p_text(one.test.p if one.test else None),
            p_text(one.p_holm),
            p_text(one.p_permutation),
        )
        for one in results.comparisons
    ]
    return _with_amplitudes(("comparison", "pairs", "t", "p", "p Holm", "p perm."), rows)


def effects_table(results: Results) -> TextTable:
    rows = [
        (
            amplitude_text(one.amplitude_v),
            f"{one.a} − {one.b}",
            number_text(one.difference, "+.4f"),
            _interval(one),
            number_text(one.test.effect_size if one.test else None, "+.2f"),
        )
        for one in results.comparisons
    ]
    return _with_amplitudes(("comparison", "ΔR²", "95 % interval", "effect size"), rows)


def comparisons_table(results: Results) -> TextTable:
    """Tests and effects side by side, for where there is room."""
    (header, tests), (more, effects) = tests_table(results), effects_table(results)
    rows = [
        test[:-4] + effect[-3:] + test[-4:] for test, effect in zip(tests, effects, strict=True)
    ]
    return header[:-4] + more[-3:] + header[-4:], rows


def trials_table(results: Results) -> TextTable:
    header = ("pair", "condition", "R²", "R̄", "f₁ (Hz)", "f₂ (Hz)", "slips", "|φ| < π/4")
    return _with_amplitudes(header, [_trial_row(row) for row in results.trials])


def statement(results: Results) -> list[str]:
    """What the data do and do not show, in sentences."""
    if not results.comparisons:
        if results.means or results.trials:
            return ["There is nothing to test: that takes the same pairs under two conditions."]
        return ["There is no complete trial to analyse."]
    lines = []
    for amplitude_v in dict.fromkeys(one.amplitude_v for one in results.comparisons):
        family = [one for one in results.comparisons if one.amplitude_v == amplitude_v]
        sentences = " ".join(_findings(family))
        lines.append(
            sentences if amplitude_v is None else f"{amplitude_text(amplitude_v)}: {sentences}"
        )
    return lines + list(_limits(results))


def all_notes(results: Results) -> list[str]:
    """The notes, and the pairs that each test lacks."""
    lacking = [
        f"{'' if one.amplitude_v is None else amplitude_text(one.amplitude_v) + ', '}"
        f"{one.a} − {one.b}: {one.remark}"
        for one in results.comparisons
        if one.test and one.remark
    ]
    return [*results.notes, *lacking]


def _findings(family: list[Comparison]) -> Iterator[str]:
    if not any(one.test for one in family):
        yield from dict.fromkeys(one.remark or "" for one in family)
        return
    undecided = []
    for one in sorted(family, key=lambda one: not one.significant):
        a, b = condition_text(one.a), condition_text(one.b)
        if one.test is None or one.difference is None:
            yield f"{_capital(a)} against {b}: {one.remark}"
            continue
        higher, lower = (a, b) if one.difference > 0 else (b, a)
        if one.significant:
            yield (
                f"R² is higher with {higher} than with {lower}, by {abs(one.difference):.3f} "
                f"(Holm p = {p_text(one.p_holm)})."
            )
        elif one.test.p < ALPHA:
            yield (
                f"R² looks higher with {higher} than with {lower} (p = {p_text(one.test.p)}), "
                f"but not once the other tests are allowed for (Holm p = {p_text(one.p_holm)})."
            )
        else:
            undecided.append(f"between {a} and {b}")
    if len(undecided) == len(family) > 1:
        yield "No difference is shown between any two conditions."
    elif undecided:
        yield f"No difference is shown {', or '.join(undecided)}."


def _limits(results: Results) -> Iterator[str]:
    tested = [one for one in results.comparisons if one.test]
    if any(one.test and one.test.p >= ALPHA for one in tested):
        yield (
            "Where no difference is shown, one may still exist: the 95 % intervals give the "
            "differences in R² that the data allow."
        )
    if len({one.amplitude_v for one in tested}) > 1:
        yield "Holm's adjustment covers the tests at one amplitude, not the choice of amplitude."
    if any(one.n < _FEW_PAIRS for one in tested):
        yield (
            f"With fewer than {_FEW_PAIRS} pairs the t-test rests on normal differences, and "
            "the permutation test cannot reach p < 0.05."
        )
    if results.simulated:
        yield "The data are simulated, and so are no evidence about a real cell."


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def _interval(one: Comparison) -> str:
    return f"{one.test.ci_low:+.4f} to {one.test.ci_high:+.4f}" if one.test else MISSING


def _trial_row(row: TrialResult) -> tuple[str, ...]:
    synchrony = row.measures.synchrony
    return (
        amplitude_text(row.amplitude_v),
        row.label + (" (left out)" if row.left_out and row.condition else ""),
        row.condition or MISSING,
        number_text(row.r2),
        number_text(synchrony.r_bar if synchrony else None),
        *(number_text(hertz, "#.4g") for hertz in row.measures.frequencies_hz),
        number_text(synchrony.slips if synchrony else None, "d"),
        f"{100 * synchrony.synchronized_share:.0f} %" if synchrony else MISSING,
    )


def _with_amplitudes(header: tuple[str, ...], rows: Sequence[tuple[str, ...]]) -> TextTable:
    """Each row starts with its amplitude. The column is dropped if no row knows it."""
    if any(row[0] != MISSING for row in rows):
        return ("noise", *header), list(rows)
    return header, [row[1:] for row in rows]
