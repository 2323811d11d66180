"""What the steps share: starting a measurement, and taking its pairs into the protocol."""

from collections.abc import Sequence
from functools import partial

from labsync.base.phrases import counted, listed
from labsync.experiment.attendance import Visit, attendance_text, onset_visits, survey_visits
from labsync.experiment.survey.durations import Span, onset_span, survey_span
from labsync.experiment.survey.frequencies import check_survey, start_survey
from labsync.experiment.survey.measured_protocol import with_pairs
from labsync.experiment.survey.onset import check_onset, start_onset
from labsync.experiment.survey.survey_values import OnsetSettings, SurveySettings
from labsync.gui.starting import attendance_lines, confirm_if_live, finish_time, speed_on, volts
from labsync.gui.workbench import Workbench
from labsync.protocol.schema import parse_protocol
from labsync.protocol.steps import Pair
from labsync.rig.backends import rig_class
from labsync.rig.profile import Profile
from labsync.storage.run_records import Header


def _cost(
    profile: Profile, settings: SurveySettings | OnsetSettings
) -> tuple[Span, Sequence[Visit]]:
    if isinstance(settings, SurveySettings):
        check_survey(settings, profile)
        return survey_span(settings, profile), survey_visits(profile)
    check_onset(settings, profile)
    return onset_span(settings, profile), onset_visits(settings, profile)


def outlook(bench: Workbench, settings: SurveySettings | OnsetSettings) -> str:
    profile = bench.rig.document().value
    span, visits = _cost(profile, settings)
    if rig_class(profile).simulated:
        return f"It takes {span.text} of the cell's time."
    return f"It takes {span.text}. {attendance_text(visits)}"


def measure(
    bench: Workbench, settings: SurveySettings | OnsetSettings, seed: int | None = None
) -> None:
    profile = bench.rig.document()
    span, visits = _cost(profile.value, settings)
    if isinstance(settings, SurveySettings):
        survey, start = settings, partial(start_survey, profile, settings)
    else:
        survey, start = settings.survey, partial(start_onset, profile, settings)
    scan_v = survey.scan_v
    speed = speed_on(bench, profile.value)
    launch = partial(start, out=bench.runs_folder, seed=seed, speed=speed, tethered=False)

    def go() -> None:
        bench.control.start(launch)
        bench.page_wanted.emit("Run")

    held = (
        f"from {volts(scan_v[0])} to {volts(scan_v[-1])}"
        if scan_v
        else f"= {volts(survey.potential_v)}"
    )
    applied = [f"V0 {held}", "no noise", f"for {span.text}, until {finish_time(span)}"]
    if isinstance(settings, OnsetSettings) and settings.feedback:
        applied[1] = "a short probe with noise, and then feedback"
    confirm_if_live(bench, profile.value, applied, go, attendance_lines(profile.value, visits))


def use_pairs(bench: Workbench, pairs: Sequence[Pair], potential_v: float, source: Header) -> None:
    protocol, rig = bench.protocol, bench.rig
    before = protocol.document()
    text = with_pairs(before.text, pairs, potential_v)
    after = parse_protocol(text).value
    noun = "pair" if after.group_size == 2 else "group"

    def use() -> None:
        protocol.replace_text(text)
        news = f"The protocol now lists {counted(len(pairs), noun)}."
        if source.simulated and rig.last_valid.value.cell.seed is None:
            rig.draft.set(("cell", "seed"), source.seed)
            rig.check(replaced=True)
            news += " The rig now keeps this simulated cell, since they belong to it."
        actions = {"Go to Set up": partial(bench.page_wanted.emit, "Set up")}
        bench.notices.tell(news, actions=actions)

    lost = ["groups"] * (after.group_size < before.value.group_size)
    lost += ["scan"] * (after.scan_points != before.value.scan_points)
    if lost:
        question = f"These pairs take the place of the protocol's {listed(lost)}."
        bench.sheets.ask("Change the protocol?", question, {"Use the pairs": use})
    else:
        use()
