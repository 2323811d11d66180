"""What the steps share: starting a measurement, and taking its pairs into the protocol."""

from collections.abc import Callable, Sequence
from functools import partial

from labsync.base.phrases import listed
from labsync.engine.handle import RunHandle
from labsync.experiment.survey.measured_protocol import with_pairs
from labsync.experiment.survey.survey_values import SurveySettings
from labsync.gui.starting import confirm_if_live, speed_on, volts
from labsync.gui.workbench import Workbench
from labsync.protocol.schema import parse_protocol
from labsync.protocol.steps import Pair
from labsync.storage.run_records import Header


def measure(bench: Workbench, start: Callable[..., RunHandle], survey: SurveySettings) -> None:
    """`start` has its settings already, and takes the profile first."""
    profile, scan_v = bench.rig.document(), survey.scan_v
    speed = speed_on(bench, profile.value)
    launch = partial(start, profile, out=bench.runs_folder, speed=speed, tethered=False)

    def go() -> None:
        bench.control.start(launch)
        bench.page_wanted.emit("Run")

    held = (
        f"from {volts(scan_v[0])} to {volts(scan_v[-1])}"
        if scan_v
        else f"= {volts(survey.potential_v)}"
    )
    confirm_if_live(bench, profile.value, [f"V0 {held}", "no noise"], go)


def use_pairs(bench: Workbench, pairs: Sequence[Pair], potential_v: float, source: Header) -> None:
    protocol, rig = bench.protocol, bench.rig
    before = protocol.document()
    text = with_pairs(before.text, pairs, potential_v)

    def use() -> None:
        protocol.replace_text(text)
        news = f"The protocol now lists these {len(pairs)} pairs."
        if source.simulated and rig.last_valid.value.cell.seed is None:
            rig.draft.set(("cell", "seed"), source.seed)
            rig.check(replaced=True)
            news += " The rig now keeps this simulated cell, since they belong to it."
        actions = {"Go to Set up": partial(bench.page_wanted.emit, "Set up")}
        bench.notices.tell(news, actions=actions)

    after = parse_protocol(text).value
    lost = ["groups"] * (after.group_size != before.value.group_size)
    lost += ["scan"] * (after.scan_points != before.value.scan_points)
    if lost:
        question = f"These pairs take the place of the protocol's {listed(lost)}."
        bench.sheets.ask("Change the protocol?", question, {"Use the pairs": use})
    else:
        use()
