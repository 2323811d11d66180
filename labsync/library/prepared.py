"""The latest that is known of a rig's cell, from its surveys and onset searches."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from labsync.experiment.survey.facts import find_fact
from labsync.experiment.survey.frequencies import read_survey
from labsync.experiment.survey.survey_values import Onset, ProposedPair, Scan, Survey
from labsync.library.listing import RunEntry, list_runs


@dataclass(frozen=True)
class Prepared:
    run: RunEntry
    survey: Survey
    scan: Scan | None
    onset: Onset | None


def latest_preparation(folder: Path, rig_name: str) -> Prepared | None:
    for run in list_runs(folder)[0]:
        wanted = run.header.kind in ("survey", "onset") and run.header.rig_name == rig_name
        if wanted and run.ending.status == "finished":
            survey, onset = read_survey(run.path), find_fact(run.path, "onset", Onset)
            survey = _with_tried_pairs(survey, onset) if onset else survey
            return Prepared(run, survey, find_fact(run.path, "scan", Scan), onset)
    return None


def _with_tried_pairs(survey: Survey, onset: Onset) -> Survey:
    """An onset search surveys anew, and might by itself have proposed other pairs."""
    from labsync.analysis.matching import relative_gap

    hertz = np.array([one.frequency_hz for one in survey.electrodes], float)
    members = [(pair.electrodes, hertz[np.array(pair.electrodes) - 1]) for pair in onset.found]
    tried = (ProposedPair(one, float(relative_gap(own.max(), own.min()))) for one, own in members)
    return replace(survey, proposed=tuple(pair for pair in tried if np.isfinite(pair.gap)))
