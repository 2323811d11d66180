"""Starting, resuming and following runs. Every front goes through here."""

import itertools
import platform
import re
import time
import uuid
from collections.abc import Callable, Mapping
from datetime import datetime
from importlib import metadata
from pathlib import Path
from typing import Any

from labsync.base.disks import free_bytes, is_network_share
from labsync.base.errors import Cancelled, InputError, RunError
from labsync.base.progress import Progress, no_progress
from labsync.base.settings import Document
from labsync.base.units import format_bytes
from labsync.base.version import __version__
from labsync.engine.handle import RunHandle, launch
from labsync.engine.job import Job
from labsync.engine.recorder import DISK_RESERVE_BYTES
from labsync.protocol.schema import Protocol
from labsync.protocol.seeds import fresh_seed
from labsync.rig.backends import rig_class
from labsync.rig.contract import RigOptions
from labsync.rig.profile import Profile
from labsync.storage.records import Ending, Header
from labsync.storage.run_format import SUFFIX
from labsync.storage.run_reader import RunReader
from labsync.studies.check import check_protocol
from labsync.studies.safety import wait_until_safe

_PROGRAM = "labsync.studies.programs:play"
_RECORDED_VERSIONS = ("numpy", "scipy", "numba", "nidaqmx", "pyvisa")
_FOLLOW_S = 0.1

#: Shows the operator what to wire, and says whether that is done. False stops the run.
Ask = Callable[[str], bool]


def start_experiment(
    protocol: Document[Protocol],
    profile: Document[Profile],
    *,
    out: Path,
    seed: int | None = None,
    speed: float | None = None,
    tethered: bool = True,
) -> RunHandle:
    """An untethered run goes on to its end when the process that started it has gone."""
    outline = check_protocol(protocol, profile)
    needed, free = outline.disk_bytes + DISK_RESERVE_BYTES, free_bytes(out)
    if needed > free:
        raise InputError(
            f"{out}: the run needs {format_bytes(needed)}, and {format_bytes(free)} is free. "
            "Free some space, or choose another folder."
        )
    return start_program(
        "experiment",
        profile,
        out=out,
        seed=seed,
        speed=speed,
        rate_hz=protocol.value.noise.rate,
        protocol=protocol,
        tethered=tethered,
    )


def start_program(
    kind: str,
    profile: Document[Profile],
    *,
    out: Path,
    rate_hz: float,
    seed: int | None = None,
    speed: float | None = None,
    protocol: Document[Protocol] | None = None,
    parameters: Mapping[str, Any] | None = None,
    tethered: bool = True,
    lease_s: float | None = None,
    dummy_cell: bool = False,
) -> RunHandle:
    """Start one of `programs`, recorded in a new folder of its own under `out`."""
    seed = fresh_seed() if seed is None else seed
    if not 0 <= seed < 2**63:
        raise InputError(f"{seed} cannot be a seed. Use a whole number from 0 to 2^63 - 1.")
    rig = profile.value
    simulated = rig_class(rig).simulated
    stem = Path(protocol.source).stem if protocol else kind
    named_cell = protocol.value.cell if protocol else ""
    header = Header(
        run_id=uuid.uuid4().hex,
        name=(protocol.value.name or stem) if protocol else kind.capitalize(),
        kind=kind,
        started=datetime.now().astimezone().isoformat(timespec="seconds"),
        seed=seed,
        rig_name=rig.name,
        simulated=simulated,
        cell=f"simulated cell {rig.cell.seed_for(seed)}" if simulated else named_cell or rig.name,
        electrodes=rig.electrodes,
        requested_rate_hz=rate_hz,
        protocol_text=protocol.text if protocol else "",
        profile_text=profile.text,
        versions=_versions(),
        parameters=parameters or {},
    )
    folder = _new_folder(out, stem, simulated)
    options = RigOptions(seed, real_time=speed == 1, dummy_cell=dummy_cell)
    run_file = folder / f"{folder.name}{SUFFIX}"
    try:
        return launch(Job(run_file, header, _PROGRAM, False, speed, tethered, lease_s, options))
    except (InputError, RunError):
        if not any(folder.iterdir()):
            folder.rmdir()
        raise


def resume_run(run_file: Path, *, speed: float | None = None, tethered: bool = True) -> RunHandle:
    """Go on with the recorded protocol, profile and seed. The broken trial is played again."""
    with RunReader(run_file) as run:
        header, status = run.header, run.status
    if status == "running":
        raise InputError(f"{run_file}: is being recorded now. Wait for it to end.")
    if status == "finished":
        raise InputError(f"{run_file}: has finished. Use `labsync analyze` for its results.")
    if header.kind in ("explore", "doctor"):
        raise InputError(f"{run_file}: only a scheduled run can be resumed. Start a new one.")
    options = RigOptions(header.seed, real_time=speed == 1)
    return launch(Job(run_file.resolve(), header, _PROGRAM, True, speed, tethered, None, options))


def follow(
    run: RunHandle,
    progress: Progress = no_progress,
    ask: Ask | None = None,
    warn: Callable[[str], None] = lambda text: None,
) -> Ending:
    """Wait for a run's end. If a callback raises, the run is stopped and waited for first."""
    answered: tuple[str, int] | None = None
    try:
        with RunReader(run.run_file) as file:
            # What came before a resumed run's last end is no news.
            warned = max((n for n, e in enumerate(file.events()) if e.kind == "end"), default=0)
            while run.running:
                # In this order, a question is never older than the count of wirings.
                events, live = file.events(), file.live
                progress(live.share_done, live.doing)
                for event in events[warned:]:
                    if event.kind in ("warning", "gap"):
                        warn(event.text)
                warned = len(events)
                wirings = sum(event.kind == "wiring" for event in events)
                if live.question and (live.question, wirings) != answered:
                    answered = live.question, wirings
                    if ask is not None and ask(live.question):
                        run.confirm(live.question)
                    else:
                        run.stop("The wiring was not confirmed.")
                time.sleep(_FOLLOW_S)
    except BaseException as error:
        by_hand = isinstance(error, KeyboardInterrupt | Cancelled)
        run.stop(
            "Stopped by hand." if by_hand else f"The program that followed it failed ({error!r})."
        )
        if alarm := safety_alarm(wait_until_safe(run)):
            raise RunError(alarm) from error
        raise
    return wait_until_safe(run)


def require_finished(run: RunHandle, ending: Ending) -> None:
    """Raise a RunError for any ending but a finished run on a safe rig."""
    if alarm := safety_alarm(ending):
        raise RunError(f"{ending.reason}\n{alarm}".strip())
    if ending.status != "finished":
        raise RunError(f"{run.run_file}: {ending.status}. {ending.reason}")


def safety_alarm(ending: Ending) -> str | None:
    """What every front must show loudly, unless the rig is known to be safe."""
    if ending.unsafe == ():
        return None
    reasons = " ".join(ending.unsafe or ["Nothing was left running to make sure of it."])
    return (
        f"THE CELL MAY STILL BE LIVE. {reasons} "
        "Switch the cell off at the potentiostat, then run `labsync safe`."
    )


def folder_warning(out: Path) -> str | None:
    if not is_network_share(out):
        return None
    return (
        f"{out} is on a network share, where a run file's write-ahead log is not safe. "
        "Record on a local disk, and copy the run afterwards."
    )


def _new_folder(out: Path, stem: str, simulated: bool) -> Path:
    slug = re.sub(r"[^\w-]+", "-", stem).strip("-")[:40] or "run"
    name = f"{time.strftime('%Y-%m-%d_%H%M%S')}_{slug}{'_simulated' if simulated else ''}"
    try:
        out.mkdir(parents=True, exist_ok=True)
        for count in itertools.count(1):
            folder = out.resolve() / (name if count == 1 else f"{name}_{count}")
            try:
                folder.mkdir()
            except FileExistsError:
                continue
            break
    except OSError as error:
        raise InputError(
            f"{out}: no run can be recorded there ({error.strerror}). Choose another folder."
        ) from error
    return folder


def _versions() -> dict[str, str]:
    own = {"labsync": __version__, "python": platform.python_version()}
    return own | {name: metadata.version(name) for name in _RECORDED_VERSIONS}
