"""Figure 4 and the supplement's current traces, from the nickel model's currents."""

import numpy as np
import pandas as pd

from labsync.analysis.channels import Phases, channel_phases
from labsync.analysis.statistics import ALPHA
from labsync.analysis.synchrony import group_measures, phase_difference, synchrony
from labsync.base.conditions import COMMON, NONE, STANDARD_CONDITIONS, UNCORRELATED
from labsync.base.errors import RunError
from labsync.base.progress import Progress
from labsync.models.nickel import current_a
from labsync.models.nickel_pairs import noisy_blocks
from labsync.paper.claims import Claim, Findings
from labsync.results.comparisons import analyse_values
from labsync.results.findings import About, Results, Value
from labsync.theory.cases import Case, make_cases
from labsync.theory.parallel.task_map import map_tasks
from labsync.theory.points import nickel_pair

CREDIT = "Nicolaou, Sebek, Kiss and Motter, Phys. Rev. Lett. 125, 094101 (2020)"
#: As published: for each amplitude the pairs, then the means and their standard errors under
#: uncorrelated, common and no noise.
_MEASURED = {
    0.025: (14, (0.6642, 0.6633, 0.6563), (0.0053, 0.0047, 0.0049)),
    0.05: (22, (0.6923, 0.6660, 0.6400), (0.0075, 0.0102, 0.0069)),
    0.1: (10, (0.7110, 0.8071, 0.6522), (0.0193, 0.0190, 0.0131)),
}
_TRACE_S = 160


def _trials(case: Case, pairs: int) -> list[Phases]:
    """Currents as a rig would record them, through the analysis that a real run gets."""
    pair = nickel_pair(case)
    currents, noise = np.empty((2, 2 * pairs, round(case["duration"] * pair.rate_hz)), np.float32)
    done = 0
    for eta, e in noisy_blocks(pair, case.noise_rng(), pairs, case["transient"], case["duration"]):
        currents[:, done : done + len(e)] = current_a(pair.potential_v + eta, e).T
        noise[:, done : done + len(e)] = eta.T
        done += len(e)
    return [
        channel_phases(currents[k : k + 2].T, noise[k : k + 2].T, pair.rate_hz)
        for k in range(0, 2 * pairs, 2)
    ]


def _values(case: Case) -> list[Value]:
    trials = _trials(case, _MEASURED[case["sigma"]][0])
    return [
        Value(number, case["noise"], group_measures(phases).r2, case["sigma"])
        for number, phases in enumerate(trials, 1)
    ]


def experiment(seed: int, progress: Progress) -> Findings:
    cases = make_cases("nickel", {"sigma": list(_MEASURED), "noise": STANDARD_CONDITIONS}, seed)
    groups = map_tasks(_values, cases, threads=True, progress=progress, doing="Simulating the cell")
    values = [one for group in groups for one in group]
    results = analyse_values(values, About("The nickel model", simulated=True))
    rows = []
    for mean in results.means:
        pairs, measured, errors = _MEASURED[mean.amplitude_v or 0.0]
        column = STANDARD_CONDITIONS.index(mean.condition)
        simulated = len(mean.by_pair), mean.mean, mean.standard_error
        published = pairs, measured[column], errors[column], CREDIT
        rows.append((mean.amplitude_v, mean.condition, *simulated, *published))
    names = ["amplitude_v", "noise", "pairs", "r2", "standard_error"]
    means = pd.DataFrame(rows, columns=names + [f"measured_{n}" for n in (*names[2:], "by")])
    trials = pd.DataFrame(
        [(one.amplitude_v, one.condition, one.pair, one.r2) for one in values],
        columns=["amplitude_v", "noise", "pair", "r2"],
    )
    claims = [
        _compared(results, 0.025, UNCORRELATED, COMMON, None),
        _compared(results, 0.05, UNCORRELATED, COMMON, UNCORRELATED),
        _compared(results, 0.05, UNCORRELATED, NONE, UNCORRELATED),
        _compared(results, 0.1, UNCORRELATED, COMMON, COMMON),
    ]
    return Findings({"means": means, "trials": trials}, claims, results)


def _compared(results: Results, amplitude_v: float, a: str, b: str, winner: str | None) -> Claim:
    (found,) = (c for c in results.comparisons if (c.amplitude_v, c.a, c.b) == (amplitude_v, a, b))
    if found.test is None:
        raise RunError(f"The simulated trials at {amplitude_v:g} V allow no test. {found.remark}")
    measured_a, measured_b = (
        _MEASURED[amplitude_v][1][STANDARD_CONDITIONS.index(x)] for x in (a, b)
    )
    ahead = None if found.test.p >= ALPHA else a if found.test.t > 0 else b
    loser = (b if winner == a else a).replace(NONE, "no")
    verdict = f"{winner} noise beats {loser} noise" if winner else f"{a} and {b} noise are alike"
    return Claim(
        f"At {amplitude_v * 1000:g} mV, {verdict} (measured: {a} {measured_a:.3f}, "
        f"{b} {measured_b:.3f}).",
        f"simulated: {a} {found.mean_a:.3f}, {b} {found.mean_b:.3f}; p = {found.test.p:.2g} "
        f"over {found.n} pairs",
        f"paired t-test, p {'<' if winner else '≥'} {ALPHA:g}, not adjusted",
        ahead == winner,
    )


def current_traces(seed: int, progress: Progress) -> Findings:
    traces: list[pd.DataFrame] = []
    claims = []
    for case in make_cases("nickel", {"sigma": 0.05, "noise": STANDARD_CONDITIONS}, seed):
        progress(len(traces) / 3, "Simulating the cell")
        (phases,) = _trials(case, 1)
        phi = phase_difference(phases)
        if phi is None:
            raise RunError(f"The simulated pair has no phase under {case['noise']} noise.")
        first, second = (channel.current for channel in phases.channels)
        columns = {"time_s": phases.time_s, "current_1_a": first, "current_2_a": second, "phi": phi}
        trace = pd.DataFrame({"noise": case["noise"], **columns})
        traces.append(trace[trace["time_s"] <= _TRACE_S])
        found = synchrony(phi)
        claims.append(
            Claim(
                f"Under {case['noise'].replace(NONE, 'no')} noise, near-synchrony alternates with "
                "phase slips.",
                f"{found.slips} slips in 20 min, and |φ| < π/4 for {found.synchronized_share:.0%} "
                "of the time",
                "at least one slip, and some time with |φ| < π/4",
                found.slips > 0 and found.synchronized_share > 0,
            )
        )
    return Findings({"currents": pd.concat(traces)}, claims)
