"""Planning from what a pilot run really showed: its effects, its scatter and its lost pairs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from labsync.analysis.power import paired_power, pairs_needed
from labsync.analysis.statistics import ALPHA
from labsync.base.arrays import Floats
from labsync.base.errors import InputError
from labsync.base.progress import Progress, no_progress
from labsync.base.settings import Document
from labsync.planning.cheapest import Design, Goal, propose
from labsync.planning.pairs_needed import USUAL_POWER, check_goal, headline
from labsync.planning.scatter import Scatter, measure_in_parts, scatters
from labsync.protocol.schema import Protocol, parse_protocol
from labsync.results.findings import Measured, Results
from labsync.results.measuring import analyse_trials
from labsync.results.run_trials import run_trials
from labsync.results.trial import Trial
from labsync.rig.backends import parse_profile
from labsync.storage.run_reader import RunReader

_CAUTION = (
    "A pilot's effect is itself uncertain. The cautious number is for the near end of its 95 % "
    "interval, and is missing where that interval holds zero."
)


@dataclass(frozen=True)
class Pilot:
    #: Of its first run.
    path: Path
    results: Results
    #: By amplitude. Empty for a scan.
    scatters: dict[float | None, Scatter]

    def protocol(self) -> Document[Protocol]:
        with RunReader(self.path) as run:
            return parse_protocol(run.header.protocol_text, str(self.path))

    def cautions(self) -> Iterator[str]:
        declared = self.results.declared
        if declared and declared.course.verdict == "effect" and declared.question.rule.looks > 1:
            yield "The pilot stopped because it showed an effect, and so tends to overstate it."
        yield from dict.fromkeys(text for one in self.results.comparisons for text in one.doubts)
        if self.results.simulated:
            yield "The pilot is simulated, and so no evidence about a real cell."


@dataclass(frozen=True)
class PilotPlan:
    """One comparison of a pilot run, taken at its word."""

    amplitude_v: float | None
    a: str
    b: str
    n: int
    effect: float
    sd: float
    #: None where no number of pairs will do.
    pairs_needed: int | None
    power: float | None
    #: For the effect at the near end of its 95 % interval. None if that holds zero.
    pairs_needed_cautious: int | None
    #: The point of a scan, in words.
    scan: str = ""


@dataclass(frozen=True)
class PilotPlans:
    comparisons: tuple[PilotPlan, ...]
    headline: PilotPlan
    #: For that comparison, on the pilot's own rig.
    cheapest: Design | None
    notes: tuple[str, ...]


def plan_from_pilot(
    run_files: Sequence[str | Path],
    *,
    power: float = USUAL_POWER,
    alpha: float = ALPHA,
    compare: Sequence[str] = (),
    progress: Progress = no_progress,
) -> PilotPlans:
    check_goal(power, alpha)
    pilot = read_pilot(run_files, progress)
    plans, declared = _pairs_needed(pilot, power, alpha), pilot.results.declared
    chosen = headline(plans, compare, declared.question if declared else None)
    design, notes = _design(pilot, chosen.amplitude_v, Goal(chosen.a, chosen.b, power, alpha))
    return PilotPlans(tuple(plans), chosen, design, (_CAUTION, *pilot.cautions(), *notes))


def read_pilot(run_files: Sequence[str | Path], progress: Progress = no_progress) -> Pilot:
    trials, about = run_trials(run_files)
    known: dict[Trial, Measured] = {}
    parts: dict[Trial, Floats | None] = {}
    for one, in_parts in measure_in_parts(trials):
        progress(len(known) / len(trials), f"Analysing {one.trial.source}")
        known[one.trial], parts[one.trial] = one, in_parts
    results = analyse_trials(trials, about, known=known)
    if not any(one.test and one.difference for one in results.comparisons):
        raise InputError(
            f"{run_files[0]}: holds no paired test to plan from. A pilot needs at least two "
            "pairs with two conditions."
        )
    found = [] if any(one.scan_text for one in results.settings) else scatters(results, parts)
    return Pilot(Path(run_files[0]), results, {one.amplitude_v: one for one in found})


def _pairs_needed(pilot: Pilot, power: float, alpha: float) -> list[PilotPlan]:
    plans = []
    for one in pilot.results.comparisons:
        if one.test is None or not one.difference:
            continue
        size, sd = one.test.effect_size, one.difference / one.test.effect_size
        pairs = pairs_needed(size, power, alpha)
        least = max(one.test.ci_low, -one.test.ci_high, 0.0)
        plans.append(
            PilotPlan(
                one.amplitude_v,
                one.a,
                one.b,
                one.n,
                one.difference,
                sd,
                pairs,
                paired_power(size, pairs, alpha) if pairs else None,
                pairs_needed(least / sd, power, alpha),
                one.setting.scan_text,
            )
        )
    return plans


def _design(pilot: Pilot, amplitude_v: float | None, goal: Goal) -> tuple[Design | None, list[str]]:
    if (scatter := pilot.scatters.get(amplitude_v)) is None:
        return None, ["No design is proposed from a scan."]
    try:
        with RunReader(pilot.path) as run:
            profile = parse_profile(run.header.profile_text)
        return propose(scatter, goal, pilot.protocol(), profile)
    except InputError as error:
        # The rig's plug-in may not be installed where the pilot is read.
        return None, [f"No design is proposed, since the pilot's settings cannot be used. {error}"]
