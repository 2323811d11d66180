"""What the data do and do not show, in sentences."""

from collections.abc import Iterator, Sequence

from labsync.analysis.statistics import ALPHA
from labsync.base.phrases import capital, condition_text, listed, p_text
from labsync.results.declared_text import declared_sentences
from labsync.results.findings import Comparison, Results, TrialResult
from labsync.results.setting import Setting

_FEW_PAIRS = 6
_MOST_DESCRIBED = 6


def statement(results: Results) -> list[str]:
    """The findings, each with whatever doubt touches it, and then their limits."""
    return [*findings(results), *limits(results)]


def findings(results: Results) -> list[str]:
    """A declared test comes first. A doubt that was said of it is not said again."""
    lead, said = [], _declared_doubts(results)
    if results.declared:
        finding, *rest = declared_sentences(results.declared, results.unit)
        lead = [" ".join([finding, *_caution(said)]), *rest]
    if not results.comparisons:
        return lead[:1] or list(_without_tests(results))
    return [*lead, *_by_setting(results, said)]


def _declared_doubts(results: Results) -> list[str]:
    if results.declared is None:
        return []
    asked = results.declared.question
    amplitude_v = Setting(asked.amplitude_v).amplitude_v
    doubts = (
        text
        for one in results.comparisons
        if one.amplitude_v == amplitude_v and {one.a, one.b} == {asked.a, asked.b}
        for text in one.doubts
    )
    return list(dict.fromkeys(doubts))


def _by_setting(results: Results, said: Sequence[str]) -> list[str]:
    families: dict[str, list[Comparison]] = {}
    for one in results.comparisons:
        families.setdefault(one.setting.text, []).append(one)
    doubts = {
        name: list(dict.fromkeys(text for one in family for text in one.doubts if text not in said))
        for name, family in families.items()
    }
    everywhere = [
        text
        for text in (next(iter(doubts.values())) if len(doubts) > 1 else ())
        if all(text in texts for texts in doubts.values())
    ]
    lines = []
    for name, family in families.items():
        own = [text for text in doubts[name] if text not in everywhere]
        sentences = " ".join([*_findings(family), *_caution(own)])
        lines.append(f"{name}: {sentences}" if name else sentences)
    return [*lines, *_caution(everywhere)]


def _caution(doubts: Sequence[str]) -> list[str]:
    return [f"Caution: {' '.join(doubts)}"] if doubts else []


def _without_tests(results: Results) -> Iterator[str]:
    if not (results.means or results.trials):
        yield "There is no complete trial to analyse."
        return
    rows = [row for row in results.trials if not row.copy_of]
    described = [row for row in rows if len(row.trial.channels) != 2 and row.condition is None]
    yield from map(_description, described[:_MOST_DESCRIBED])
    if not described or len(described) < len(rows):
        yield f"There is nothing to test: that takes the same {results.unit}s under two conditions."
    if flagged := [row for row in rows if row.doubts]:
        which = f"{len(flagged)} of {len(rows)} trials are" if len(rows) > 1 else "The trial is"
        yield f"Caution: {which} flagged as doubtful ({flagged[0].flags[0]})."
    yield from _caution(results.about.doubts)


def _description(row: TrialResult) -> str:
    count, hertz = len(row.trial.channels), row.measures.frequencies_hz[0]
    if count == 1:
        rhythm = f"oscillates at {hertz:#.4g} Hz" if hertz else "shows no oscillation"
        return f"{row.label} {rhythm}. One electrode alone has no R²."
    if row.r2 is None or row.portrait is None:
        return f"{row.label} has no R², since not every electrode has a phase."
    locked = "; ".join(listed(row.trial.channels[k] for k in one) for one in row.portrait.clusters)
    return (
        f"{row.label}: R² is {row.r2:.3f}, where {count} independent electrodes give "
        f"{1 / count:.3f}. "
        + (f"Locked together: {locked}." if locked else "No two electrodes are locked.")
    )


def _findings(family: list[Comparison]) -> Iterator[str]:
    if not any(one.test for one in family):
        yield from dict.fromkeys(one.remark or "" for one in family)
        return
    undecided = []
    for one in sorted(family, key=lambda one: not one.significant):
        a, b = condition_text(one.a), condition_text(one.b)
        if one.test is None or one.difference is None:
            yield f"{capital(a)} against {b}: {one.remark}"
            continue
        higher, lower = (a, b) if one.difference > 0 else (b, a)
        if one.significant:
            overall = one.p_holm_all or 0.0
            yield (
                f"R² is higher with {higher} than with {lower}, by {abs(one.difference):.3f} "
                f"(Holm p = {p_text(one.p_holm)}"
                + (f", but {p_text(overall)} over all tests)." if overall >= ALPHA else ").")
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


def limits(results: Results) -> Iterator[str]:
    tested = [one for one in results.comparisons if one.test]
    if any(one.test and one.test.p >= ALPHA for one in tested):
        yield (
            "Where no difference is shown, one may still exist: the 95 % intervals give the "
            "differences in R² that the data allow."
        )
    if len({one.setting for one in tested}) > 1 and not results.declared:
        yield _across_settings(tested)
    if any(one.n < _FEW_PAIRS for one in tested):
        yield (
            f"With fewer than {_FEW_PAIRS} {results.unit}s the t-test rests on normal differences, "
            "and the permutation test cannot reach p < 0.05."
        )
    if results.simulated and results.comparisons:
        yield "The data are simulated, and so are no evidence about a real cell."


def _across_settings(tested: Sequence[Comparison]) -> str:
    kind = "setting" if any(one.setting.scan_text for one in tested) else "amplitude"
    shown = sum(one.significant for one in tested)
    held = sum((one.p_holm_all or 1.0) < ALPHA for one in tested)
    text = f"Holm p allows for the tests at one {kind}."
    if not shown:
        return text
    share = "every difference" if held == shown else f"{held or 'none'} of the {shown} differences"
    verb = "hold" if 1 < held < shown else "holds"
    outcome = f"{share} shown still {verb}" if held or shown > 1 else "no difference is shown"
    return f"{text} Adjusted across {kind}s, for all {len(tested)} tests, {outcome}."
