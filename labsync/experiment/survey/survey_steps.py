"""What a survey plays."""

from labsync.base.units import VOLTAGE, format_quantity
from labsync.experiment.survey.survey_values import SurveySettings
from labsync.protocol.steps import Step

SETTLE_S = 60.0
#: An oscillation that grows out of a steady state takes longer than one kicked by the ramp.
_SCAN_SETTLE_S = 120.0


def survey_duration_s(settings: SurveySettings) -> float:
    return sum(step.duration_s for step in steps_of_scan(settings)) + SETTLE_S + settings.duration_s


def steps_of_scan(settings: SurveySettings) -> list[Step]:
    return [
        Step(
            key=f"scan {number}",
            kind="scan",
            potential_v=potential_v,
            settle_s=_SCAN_SETTLE_S,
            measure_s=max(settings.duration_s / 4, SETTLE_S / 2),
            title=f"Scanning {format_quantity(potential_v, VOLTAGE, 4)}",
        )
        for number, potential_v in enumerate(settings.scan_v, start=1)
    ]
