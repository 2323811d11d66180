"""Rehearsed power, against the share of complete independent runs that reach significance."""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy.stats import fisher_exact

from labsync.analysis.statistics import ALPHA
from labsync.experiment.launch import start_experiment
from labsync.planning.rehearsal import rehearse
from labsync.results.run_trials import analyse_runs
from labsync.theory.parallel.task_map import map_tasks

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tests.experiment import cells

FIRST_SEED = 9201


def documents():
    """Short trials leave each power far from 1, where a disagreement would show."""
    return cells.protocol_with("quick", noise__amplitudes="50 mV"), cells.profile_with()


def significant(seed):
    with tempfile.TemporaryDirectory() as folder:
        run = start_experiment(*documents(), out=Path(folder), seed=seed)
        return [one.test.p < ALPHA for one in analyse_runs([cells.finished(run)]).comparisons]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    runs, rehearsals = (2, 4) if parser.parse_args().quick else (50, 100)
    rehearsal = rehearse(*documents(), rehearsals=rehearsals, seed=FIRST_SEED - 1)
    shares = np.mean(map_tasks(significant, range(FIRST_SEED, FIRST_SEED + runs), threads=True), 0)
    print(f"The 50 mV part of quick: {rehearsals} rehearsals against {runs} runs")
    for one, share in zip(rehearsal.comparisons, shares, strict=True):
        counts = np.array([[one.power, 1 - one.power], [share, 1 - share]]) * [[rehearsals], [runs]]
        print(
            f"  {one.a + ' - ' + one.b:22} predicted {one.power:.2f}, found {share:.2f}; "
            f"Fisher's p = {fisher_exact(counts.round()).pvalue:.2f} (target: above 0.05)"
        )
