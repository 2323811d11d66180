"""Surveyed frequencies and measured critical couplings, against the simulated cell's equations."""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np

from labsync.experiment.feedback_delay import FeedbackSettings
from labsync.experiment.survey.durations import onset_span
from labsync.experiment.survey.frequencies import read_survey
from labsync.experiment.survey.onset import read_onset, start_onset
from labsync.experiment.survey.survey_values import OnsetSettings, SurveySettings
from labsync.rig.simulated.waveform import Waveform
from labsync.storage.run_reader import RunReader

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tests.experiment import cells

FIRST_SEED = 9001


def measure(name, seeds, settings, rig="simulated", feedback=None):
    profile, hertz, couplings, rounds, hours = cells.profile_with(rig), [], [], [], []
    gain = Waveform(profile.value.cell).gain
    search = OnsetSettings(settings, feedback=feedback)
    for seed in range(FIRST_SEED, FIRST_SEED + seeds):
        with tempfile.TemporaryDirectory() as folder:
            run = start_onset(profile, search, out=Path(folder), seed=seed)
            survey, onset = read_survey(cells.finished(run)), read_onset(run.run_file)
            with RunReader(run.run_file) as file:
                hours.append(f"{file.sample_count / file.rate_hz / 3600:.1f}")
        gammas = cells.true_gammas(profile, seed)
        hertz += list(cells.frequency_errors(survey, gammas))
        couplings += list(
            (1 + cells.coupling_errors(onset, gammas, settings.potential_v)) * gain - 1
        )
        rounds += [len(pair.rounds) for pair in onset.found]
    print(f"{name}, {seeds} cells; {np.mean(rounds):.1f} rounds a pair, at most {max(rounds)}")
    print(f"  announced {onset_span(search, profile.value).text}; took {', '.join(hours)} h")
    # An untidy cell ages and drifts away from its equations.
    rows = ("frequencies", hertz, 5e-4), ("couplings", couplings, 0.1)
    for what, errors, limit in rows[rig != "simulated" :]:
        size = np.abs(errors)
        print(
            f"  {what:12} {np.sum(size < limit)} of {len(size)} within {100 * limit:g} % (target: "
            f"nine in ten); median {np.nanmedian(size):.3%}, worst {np.nanmax(size):.3%}",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    quick = parser.parse_args().quick
    measure("1.10 V, 12 pairs", 1 if quick else 6, SurveySettings())
    if not quick:
        measure("1.10 V, 22 pairs", 1, SurveySettings(count=22))
        measure("1.20 V, 12 pairs", 2, SurveySettings(1.2))
        measure("feedback", 2, SurveySettings(), feedback=FeedbackSettings())
        measure("realistic", 2, SurveySettings(), "realistic")
        measure("realistic, feedback", 2, SurveySettings(), "realistic", FeedbackSettings())
