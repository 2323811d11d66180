"""How results are put into table cells, alike in the terminal, the report and the app."""

from collections.abc import Sequence

from labsync.base.phrases import MISSING, TextTable, number_text, p_text
from labsync.results.findings import Comparison, Results, TrialResult, Variant
from labsync.results.setting import Setting
from labsync.results.statement import statement as statement

SIMULATED_NOTICE = "Simulated data: these results come from a model, not from a real cell."


def confidence_text(p: float) -> str:
    """1 − p as the arrows show it: rounded down, and never 100 %."""
    if p < 1e-3:
        return ">99.9 %"
    return f"{int(1000 * (1 - p)) / 10:.1f} %" if p < 0.1 else f"{int(100 * (1 - p))} %"


def means_table(results: Results) -> TextTable:
    rows = [
        (
            mean.setting,
            (
                mean.condition,
                str(len(mean.by_pair)),
                number_text(mean.mean),
                number_text(mean.standard_error),
            ),
        )
        for mean in results.means
    ]
    return with_settings(("condition", f"{results.unit}s", "mean R²", "standard error"), rows)


def tests_table(results: Results) -> TextTable:
    """The comparisons' t and p values. `effects_table` has their sizes."""
    return _columns(results, results.comparisons, "n", "t", "p", "p Holm", "p all", "p perm.")


def effects_table(results: Results) -> TextTable:
    return _columns(results, results.comparisons, "ΔR²", "95 % interval", "effect size")


def variant_table(results: Results, variant: Variant) -> TextTable:
    return _columns(results, variant.comparisons, "n", "ΔR²", "p", "p Holm")


def comparisons_table(results: Results, variant: Variant | None = None) -> TextTable:
    """Tests and effects side by side, for where there is room."""
    names = ("n", "ΔR²", "95 % interval", "effect size", "t", "p", "p Holm", "p all")
    if variant:
        return _columns(results, variant.comparisons, *names)
    return _columns(results, results.comparisons, *names, "p perm.")


def variants_table(results: Results, variants: Sequence[Variant]) -> TextTable:
    """Each test's ΔR² and Holm p, beside what these variants make of them."""
    others = [{one.key: one for one in variant.comparisons} for variant in variants]

    def cell(one: Comparison | None) -> str:
        if one is None or one.test is None:
            return MISSING
        return f"{one.difference:+.4f} (p {p_text(one.p_holm)}, n {one.n})"

    rows = [
        (one.setting, (f"{one.a} − {one.b}", cell(one), *(cell(o.get(one.key)) for o in others)))
        for one in results.comparisons
    ]
    return with_settings(("comparison", "as tested", *(one.title for one in variants)), rows)


def _columns(results: Results, comparisons: Sequence[Comparison], *names: str) -> TextTable:
    if len(results.settings) < 2:
        names = tuple(name for name in names if name != "p all")
    rows = []
    for one in comparisons:
        test = one.test
        cells = {
            "n": str(one.n),
            "ΔR²": number_text(one.difference, "+.4f"),
            "95 % interval": f"{test.ci_low:+.4f} to {test.ci_high:+.4f}" if test else MISSING,
            "effect size": number_text(test.effect_size if test else None, "+.2f"),
            "t": number_text(test.t if test else None, ".3f"),
            "p": p_text(test.p if test else None),
            "p Holm": p_text(one.p_holm),
            "p all": p_text(one.p_holm_all),
            "p perm.": p_text(one.p_permutation),
        }
        rows.append((one.setting, (f"{one.a} − {one.b}", *(cells[name] for name in names))))
    header = (f"{results.unit}s" if name == "n" else name for name in names)
    return with_settings(("comparison", *header), rows)


def trials_table(results: Results) -> TextTable:
    of_pairs = all(len(row.trial.channels) == 2 for row in results.trials)
    ends = ("f₁ (Hz)", "f₂ (Hz)") if of_pairs else ("lowest f (Hz)", "highest f (Hz)")
    header = (results.unit, "condition", "R²", "R̄", *ends, "slips", "|φ| < π/4")
    rows = [(row.trial.setting, _trial_row(row, of_pairs)) for row in results.trials]
    return with_settings(header, rows)


def all_notes(results: Results) -> list[str]:
    """The notes, and the pairs that each test lacks."""
    lacking = [
        ", ".join(filter(None, [one.setting.text, f"{one.a} − {one.b}: {one.remark}"]))
        for one in results.comparisons
        if one.test and one.remark
    ]
    return [*results.notes, *lacking]


def _trial_row(row: TrialResult, of_pairs: bool) -> tuple[str, ...]:
    synchrony, hertz = row.measures.synchrony, row.measures.frequencies_hz
    if not of_pairs:
        hertz = tuple(end(filter(None, hertz), default=None) for end in (min, max))
    return (
        row.label + (" (left out)" if row.left_out and row.condition else ""),
        row.condition or MISSING,
        number_text(row.r2),
        number_text(synchrony.r_bar if synchrony else None),
        *(number_text(one, "#.4g") for one in hertz),
        number_text(synchrony.slips if synchrony else None, "d"),
        f"{100 * synchrony.synchronized_share:.0f} %" if synchrony else MISSING,
    )


def with_settings(
    header: tuple[str, ...], rows: Sequence[tuple[Setting, tuple[str, ...]]]
) -> TextTable:
    """Each row starts with its setting, unless no row knows it."""
    if not any(setting.text for setting, _ in rows):
        return header, [cells for _, cells in rows]
    name = "setting" if any(setting.scan_text for setting, _ in rows) else "noise"
    return (name, *header), [(setting.text or MISSING, *cells) for setting, cells in rows]
