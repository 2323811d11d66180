"""The report's sections on a survey and an onset search, for a run that made them."""

from pathlib import Path

from labsync.experiment.survey import survey_text
from labsync.experiment.survey.facts import find_fact
from labsync.experiment.survey.survey_values import Onset, Survey
from labsync.report.page import Block, Section, Table


def preparation_sections(run_file: Path) -> list[Section]:
    survey, onset = find_fact(run_file, "survey", Survey), find_fact(run_file, "onset", Onset)
    if survey is None:
        return []
    fit = sum(not one.flag for one in survey.electrodes)
    blocks: list[Block] = [
        f"Without noise or coupling, {fit} of {len(survey.electrodes)} electrodes oscillated well "
        f"at {survey.potential_v:g} V.",
        Table(*survey_text.survey_table(survey), "Natural frequencies", folded=True),
        Table(*survey_text.proposal_table(survey), "Pairs, by optimal matching", folded=True),
    ]
    if onset is not None:
        blocks += [
            Table(*survey_text.onset_table(onset), "Onset of locking, and the resistors chosen"),
            Table(*survey_text.rounds_table(onset), "Each resistor tried", folded=True),
        ]
    return [Section("Survey and onset of locking", blocks)]
