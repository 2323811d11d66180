"""Compute the paper's figures, and write them with their data and the page of claims."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from matplotlib.figure import Figure

from labsync.base.errors import InputError
from labsync.base.files import whole_file
from labsync.base.progress import Progress, no_progress, portion
from labsync.paper import (
    experiment_data,
    experiment_figures,
    network_data,
    network_figures,
    pair_data,
    pair_figures,
)
from labsync.paper.claims import Claim, Findings
from labsync.report import page
from labsync.report.style import save_figure


@dataclass(frozen=True)
class _Recipe:
    title: str
    compute: Callable[[int, Progress], Findings]
    draw: Callable[[Findings], Figure]
    #: For the progress bar.
    cost: float
    caption: str


_RECIPES = {
    "figure2": _Recipe(
        "Figure 2: a pair of phase oscillators",
        pair_data.phase_pair,
        pair_figures.phase_pair,
        5,
        "Δω = 1 and g = 1. Lines are the exact steady state. Each point is the mean of 64 "
        "realizations of 2000 time units; most standard errors are smaller than the markers.",
    ),
    "figure3": _Recipe(
        "Figure 3: a Stuart–Landau pair",
        pair_data.stuart_landau,
        pair_figures.stuart_landau,
        6,
        "The three noise forces around the limit cycle, and R² under each at K = 0.95. Each point "
        "is the mean of 32 realizations of 2000 time units, with its standard error.",
    ),
    "figure4": _Recipe(
        "Figure 4: the experiment",
        experiment_data.experiment,
        experiment_figures.experiment,
        6,
        "Trials of 20 min on the nickel model at 0.8 of the critical coupling, with as many pairs "
        "as were measured, analysed from their currents as a real run is. Error bars are standard "
        "errors. The model was calibrated on these nine measured means, so its agreement with "
        "them is no independent confirmation. Its pairs are all alike, and with so few of them "
        "another seed can change a verdict.",
    ),
    "noise": _Recipe(
        "Supplement: noise samples and histograms",
        pair_data.noise_samples,
        pair_figures.noise_samples,
        3,
        "The phase pair at K = 0.95 and σ = 1: the noise that drove it, its phase difference, and "
        "the histogram of 64 realizations on the exact density.",
    ),
    "traces": _Recipe(
        "Supplement: current traces",
        experiment_data.current_traces,
        experiment_figures.current_traces,
        3,
        "Simulated currents of a nickel pair, with the noise's direct share removed, and their "
        "phase difference. Shading marks |φ| < π/4.",
    ),
    "janus": _Recipe(
        "Supplement: Janus networks",
        network_data.janus,
        network_figures.janus,
        14,
        "Means and standard errors over 100 random networks of degree 2 for each size, with "
        "Δω = 1 and K = β = 1/6. R² is over all 2N phases.",
    ),
    "two-layer": _Recipe(
        "Supplement: two layers",
        network_data.two_layers,
        network_figures.two_layers,
        10,
        "500 oscillators whose coupling follows a pair under noise of σ = 1. Means and standard "
        "errors over ten draws of frequencies, for t from 100 to 600, and the phases of one draw.",
    ),
}
_GROUPS = {"all": list(_RECIPES), "supplement": [n for n in _RECIPES if not n.startswith("fig")]}


@dataclass(frozen=True)
class Reproduction:
    page: Path
    files: tuple[Path, ...]
    #: By figure.
    claims: Mapping[str, tuple[Claim, ...]]


def reproduce(
    figure: str | int = "all",
    out: str | Path = "reproduced",
    *,
    seed: int = 0,
    progress: Progress = no_progress,
) -> Reproduction:
    """Write each figure as PDF and PNG, its data as CSV, and one page, over earlier ones."""
    names, folder = _chosen(str(figure)), Path(out)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be a folder ({error.strerror}). Choose another."
        ) from error
    files: list[Path] = []
    claims: dict[str, tuple[Claim, ...]] = {}
    sections, done, total = [], 0.0, sum(_RECIPES[name].cost for name in names)
    for name in names:
        recipe = _RECIPES[name]
        findings = recipe.compute(seed, portion(progress, done, done := done + recipe.cost / total))
        progress(done, f"Drawing {recipe.title}")
        drawing = recipe.draw(findings)
        files += _save(folder / name, findings, drawing)
        claims[name] = tuple(findings.claims)
        picture = page.picture(drawing, recipe.caption, vector=False)
        sections.append(page.Section(recipe.title, [picture, _claims_table(claims[name])]))
    path = folder / (
        "claims.html" if names == _GROUPS["all"] else f"claims-{_key(str(figure))}.html"
    )
    page.write_page(
        path,
        "The paper's results, computed again",
        [_summary(claims), *sections],
        subtitle=f"{experiment_data.CREDIT}. Seed {seed}.",
    )
    return Reproduction(path, tuple(files), claims)


def _key(figure: str) -> str:
    return re.sub(r"^(fig(ure)?)?[ .-]*(?=\d$)", "figure", figure.strip().lower().replace("_", "-"))


def _chosen(figure: str) -> list[str]:
    key = _key(figure)
    if key not in _GROUPS and key not in _RECIPES:
        known = ", ".join(name.removeprefix("figure") for name in (*_RECIPES, *_GROUPS))
        raise InputError(f'There is no figure "{figure[:60]}". Choose one of {known}.')
    return _GROUPS.get(key, [key])


def _save(stem: Path, findings: Findings, drawing: Figure) -> list[Path]:
    files = [stem.with_suffix(suffix) for suffix in (".pdf", ".png")]
    for path in files:
        save_figure(drawing, path, replace=True)
    for name, table in findings.tables.items():
        files.append(stem.with_name(f"{stem.name}-{name}.csv"))
        with whole_file(files[-1], replace=True) as scratch:
            table.to_csv(scratch, index=False, float_format="%.8g", encoding="utf-8")
    return files


def _claims_table(claims: tuple[Claim, ...]) -> page.Table:
    rows = [(c.statement, c.obtained, c.test, "holds" if c.holds else "NOT FOUND") for c in claims]
    return page.Table(("Claim", "Obtained", "Test", "Verdict"), rows)


def _summary(claims: Mapping[str, tuple[Claim, ...]]) -> page.Section:
    every = [claim for group in claims.values() for claim in group]
    missed = [f"Not found: {claim.statement}" for claim in every if not claim.holds]
    text = (
        f"{len(every) - len(missed)} of {len(every)} claims hold. The claims are in labsync's "
        "words. Each verdict comes from the numbers beside it, by the test stated."
    )
    return page.Section(
        "Summary", [text, *([page.Bullets(missed, warning=True)] if missed else [])]
    )
