"""The ways into a run. Each passes the same confirmation if the rig is live."""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from labsync.base.settings import Document
from labsync.base.units import CURRENT, VOLTAGE, format_duration, format_quantity
from labsync.engine.handle import RunHandle
from labsync.experiment.check import check_protocol
from labsync.experiment.launch import folder_warning, resume_run, start_experiment
from labsync.gui.control import Start
from labsync.gui.workbench import Workbench
from labsync.library.listing import run_entry
from labsync.protocol.schema import Protocol, parse_protocol
from labsync.rig.backends import parse_profile, rig_class
from labsync.rig.profile import Profile


def volts(*values: float) -> str:
    return ", ".join(format_quantity(value, VOLTAGE, 4) for value in values)


def speed_on(bench: Workbench, profile: Profile) -> float | None:
    return bench.speed if rig_class(profile).simulated else 1.0


def confirm_if_live(
    bench: Workbench, profile: Profile, applied: Iterable[str], then: Callable[[], object]
) -> None:
    """`applied` says, line by line, what the cell will get."""
    if warning := folder_warning(bench.runs_folder):
        bench.notices.tell(warning, "warning")
    if rig_class(profile).simulated:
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
    bench.sheets.ask("Switch the live cell on?", "\n".join(lines), {"Switch on": then})


def start_or_queue(bench: Workbench) -> None:
    """Run the open protocol on the open rig, as they are now, saved or not."""
    protocol, profile, out = bench.protocol.document(), bench.rig.document(), bench.runs_folder
    duration = format_duration(check_protocol(protocol, profile).duration_s)

    def launch() -> RunHandle:
        speed = speed_on(bench, profile.value)
        run = start_experiment(protocol, profile, out=out, speed=speed, tethered=False)
        if bench.preferences.blind:
            run.note("Blind mode on.")
        return run

    start = Start(f"{protocol.value.name or Path(protocol.source).stem} ({duration})", launch)

    def go() -> None:
        if bench.control.kind == "experiment" or bench.control.starting:
            bench.control.queue.append(start)
            bench.control.changed.emit()
        else:
            bench.control.start(start)
        bench.page_wanted.emit("Run")

    confirm_if_live(bench, profile.value, [*_applied(protocol), f"for {duration}"], go)


def resume(bench: Workbench, run_file: Path) -> None:
    header = run_entry(run_file).header
    profile = parse_profile(header.profile_text).value
    launch = partial(resume_run, run_file, speed=speed_on(bench, profile), tethered=False)

    def go() -> None:
        bench.control.start(Start(header.name, launch))
        bench.page_wanted.emit("Run")

    applied = [f"the potential that this {header.kind} had, without noise"]
    if header.protocol_text:
        applied = _applied(parse_protocol(header.protocol_text))
    confirm_if_live(bench, profile, applied, go)


def _applied(protocol: Document[Protocol]) -> list[str]:
    return [
        f"V0 = {volts(protocol.value.potential)}",
        f"noise with a standard deviation of {volts(*protocol.value.noise.amplitudes)}",
    ]
