"""The ways into a run. Each passes the same confirmation if the rig is live."""

import time
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path

from labsync.base.settings import Document
from labsync.base.units import CURRENT, VOLTAGE, format_clock, format_duration, format_quantity
from labsync.engine.handle import RunHandle
from labsync.experiment.attendance import Visit, attendance_text
from labsync.experiment.check import check_protocol
from labsync.experiment.launch import folder_warning, resume_run, start_experiment
from labsync.experiment.survey.durations import Span
from labsync.gui.widgets.basics import label
from labsync.gui.widgets.sheets import CANCEL
from labsync.gui.workbench import Workbench
from labsync.library.listing import run_entry
from labsync.protocol.schema import Protocol, parse_protocol
from labsync.rig.backends import parse_profile, rig_class
from labsync.rig.profile import Profile
from labsync.unattended import run_queue
from labsync.unattended.queue_file import Entry
from labsync.unattended.reporter import report_when_ended


def volts(*values: float) -> str:
    return ", ".join(format_quantity(value, VOLTAGE, 4) for value in values)


def speed_on(bench: Workbench, profile: Profile) -> float | None:
    return bench.speed if rig_class(profile).simulated else 1.0


def finish_time(span: Span) -> str:
    """If it starts now, in real time."""
    return f"{'about ' * (span.least_s != span.most_s)}{format_clock(time.time() + span.usual_s)}"


def attendance_lines(profile: Profile, visits: Sequence[Visit]) -> list[str]:
    if not visits:
        return []
    limit = format_duration(profile.limits.max_operator_wait)
    left = f" Left waiting for {limit} with the cell on, the run ends safe and can be resumed."
    return [attendance_text(visits) + left * any(visit.at_s for visit in visits)]


def confirm_if_live(
    bench: Workbench,
    profile: Profile,
    applied: Iterable[str],
    then: Callable[[], object],
    cautions: Sequence[str] = (),
) -> None:
    """`applied` says, line by line, what the cell will get."""
    folder = folder_warning(bench.runs_folder)
    if rig_class(profile).simulated:
        if folder:
            bench.notices.tell(folder, "warning")
        then()
        return
    limits = profile.limits
    lines = [
        f"“{profile.name}” drives a real cell. All {profile.electrodes} electrodes will get:\n",
        *(f"•  {line}" for line in applied),
        f"\nNo potential leaves {volts(limits.min_potential)} to {volts(limits.max_potential)}. "
        f"A current above {format_quantity(limits.max_current, CURRENT)} ends the run. "
        f"Afterwards the cell goes to {volts(profile.safe.potential)}.",
    ]
    warnings = [label(f"⚠ {text}", "caution", wrap=True) for text in (*cautions, folder) if text]
    parts = label("\n".join(lines), wrap=True), *warnings
    bench.sheets.present("Switch the live cell on?", *parts, actions=CANCEL | {"Switch on": then})


def start_or_queue(bench: Workbench) -> None:
    """Run the open protocol on the open rig, as they are now, saved or not."""
    protocol, profile, control = bench.protocol.document(), bench.rig.document(), bench.control
    outline = check_protocol(protocol, profile, out=bench.runs_folder)
    out, speed, blind = bench.runs_folder, speed_on(bench, profile.value), bench.preferences.blind

    def launch() -> RunHandle:
        run = start_experiment(protocol, profile, out=out, speed=speed, tethered=False, blind=blind)
        report_when_ended(run.run_file)
        return run

    def go() -> None:
        if control.scheduled:
            add = partial(
                run_queue.add_to_queue, protocol, profile, out=out, speed=speed, blind=blind
            )
            _enqueue(bench, add)
        else:
            control.start(launch)
            bench.page_wanted.emit("Run")

    when = (
        "when its turn in the queue comes"
        if control.scheduled
        else f"until {finish_time(outline.span)}"
    )
    applied = [*_applied(protocol), f"for {outline.span.text}, {when}"]
    cautions = [*attendance_lines(profile.value, outline.visits), *outline.warnings]
    confirm_if_live(bench, profile.value, applied, go, cautions)


def _enqueue(bench: Workbench, add: Callable[[], Entry]) -> None:
    aborts = bench.control.aborts

    def work(_: object) -> str:
        queue, added = run_queue.read_queue(), f"“{add().name}” was added to the queue."
        if queue.entries and not queue.going:  # Nobody has just agreed to those before it.
            return f"{added} The queue holds earlier runs, and waits for you to start it."
        run_queue.start_queue()
        if bench.control.aborts != aborts:
            run_queue.stop_queue_for_safety()
        return added

    actions = {"See the queue": partial(bench.page_wanted.emit, "Night")}
    bench.jobs.start(f"write {id(add)}", work, partial(bench.notices.tell, actions=actions))


def resume(bench: Workbench, run_file: Path) -> None:
    header = run_entry(run_file).header
    profile = parse_profile(header.profile_text).value
    speed = speed_on(bench, profile)

    def launch() -> RunHandle:
        run = resume_run(run_file, speed=speed, tethered=False)
        if header.kind == "experiment":
            report_when_ended(run.run_file)
        return run

    def go() -> None:
        bench.control.start(launch)
        bench.page_wanted.emit("Run")

    applied = [f"the potential that this {header.kind} had, without noise"]
    if header.protocol_text:
        applied = _applied(parse_protocol(header.protocol_text))
    confirm_if_live(bench, profile, applied, go)


def _applied(protocol: Document[Protocol]) -> list[str]:
    wanted = protocol.value
    lines = [
        f"V0 = {volts(*wanted.potentials)}",
        f"noise with a standard deviation of {volts(*wanted.noise.amplitudes)}",
    ]
    if wanted.feedback:
        lines.append(f"feedback of up to ±{volts(wanted.feedback.limit)}, with no cross resistors")
    return lines
