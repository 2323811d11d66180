"""Measuring a run's finished trials while its later ones are still being recorded."""

import threading
from pathlib import Path

from labsync.results.findings import Measured
from labsync.results.measuring import measure_trials
from labsync.results.run_trials import run_trials
from labsync.results.trial import Trial
from labsync.storage.run_reader import RunReader

_PAUSE_S = 0.2


def measure_ahead(run_file: Path, found: dict[Trial, Measured], ended: threading.Event) -> None:
    """Fill `found` until `ended`. A rig that keeps real time is left every spare moment."""
    done = 0
    while not ended.wait(_PAUSE_S):
        with RunReader(run_file) as run:
            if not run.header.simulated:
                return
            valid = sum(one.kind == "trial" and one.outcome == "valid" for one in run.segments())
            if valid == done or run.live.speed is not None:
                continue
        done, (trials, _) = valid, run_trials([run_file], shown=False)
        new = [trial for trial in trials if trial not in found]
        for start_s in dict.fromkeys(trial.start_s for trial in new):
            if not ended.is_set():
                together = [trial for trial in new if trial.start_s == start_s]
                found.update(zip(together, measure_trials(together), strict=True))
