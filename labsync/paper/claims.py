"""What computing a figure yields, and the steps that the figures share."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from labsync.base.progress import Progress
from labsync.results.findings import Results
from labsync.theory.cases import make_cases
from labsync.theory.model_run import compute_points

#: A difference counts once it is this many standard errors.
CLEAR = 3.0
#: What the finite step and duration may shift an R² by, beyond its standard error.
SCHEME_ERROR = 1e-3


@dataclass(frozen=True)
class Claim:
    statement: str
    obtained: str
    #: The rule by which `holds` was decided.
    test: str
    holds: bool


@dataclass(frozen=True)
class Findings:
    tables: Mapping[str, pd.DataFrame]
    claims: Sequence[Claim]
    #: The paired tests, for the figure of the experiment.
    results: Results | None = None


def simulate(model: str, seed: int, progress: Progress, **parameters: object) -> pd.DataFrame:
    """A row for every combination of the parameters, with r2 and standard_error."""
    cases = make_cases(model, parameters, seed)
    points = compute_points(cases, progress, f"Simulating the {model} model")
    rows = [
        {name: case[name] for name in parameters} | asdict(point)
        for case, point in zip(cases, points, strict=True)
    ]
    return pd.DataFrame(rows).dropna(axis="columns", how="all")


def value(table: pd.DataFrame, **where: object) -> tuple[float, float]:
    """R² and its standard error in the one row that matches."""
    (row,) = np.flatnonzero((table[list(where)] == pd.Series(where)).all(axis="columns"))
    return float(table["r2"].iloc[row]), float(table["standard_error"].iloc[row])


def exceeds(statement: str, larger: tuple[float, float], smaller: tuple[float, float]) -> Claim:
    error = float(np.hypot(larger[1], smaller[1]))
    return Claim(
        statement,
        "R² = {:.4f} ± {:.4f} against {:.4f} ± {:.4f}".format(*larger, *smaller),
        f"larger by over {CLEAR:g} standard errors",
        larger[0] - smaller[0] > CLEAR * error,
    )


def agrees(statement: str, table: pd.DataFrame, expected: "pd.Series[float] | float") -> Claim:
    gaps = (table["r2"] - expected).abs()
    return Claim(
        statement,
        f"largest gap in R² {gaps.max():.1e}, over {len(table)} points",
        f"every gap under {CLEAR + 1:g} standard errors + {SCHEME_ERROR:g}",
        bool((gaps < (CLEAR + 1) * table["standard_error"] + SCHEME_ERROR).all()),
    )
