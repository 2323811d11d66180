"""Starting and resuming runs. Every front goes through here."""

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

from labsync.base.disks import free_bytes, is_network_share, sync_client
from labsync.base.errors import InputError, RunError
from labsync.base.processes import load_what_threads_cannot
from labsync.base.settings import Document
from labsync.base.units import format_bytes
from labsync.base.version import __version__
from labsync.engine.handle import RunHandle, launch
from labsync.engine.job import Job
from labsync.engine.recorder import DISK_RESERVE_BYTES
from labsync.experiment.check import check_protocol
from labsync.experiment.notify.escort import escort
from labsync.experiment.safety import stand_by
from labsync.protocol.schema import Protocol
from labsync.protocol.seeds import chosen_seed
from labsync.rig.backends import rig_class
from labsync.rig.contract import RigOptions
from labsync.rig.profile import Profile
from labsync.storage.run_format import SUFFIX
from labsync.storage.run_reader import RunReader
from labsync.storage.run_records import Header

#: What the engine plays for each kind of run. A run file only ever chooses among these.
_PROGRAMS = {
    "doctor": "labsync.experiment.doctor.doctor_program:play_doctor",
    "experiment": "labsync.experiment.protocol_program:play_experiment",
    "survey": "labsync.experiment.survey.survey_program:play_survey",
    "onset": "labsync.experiment.survey.onset_program:play_onset",
    "explore": "labsync.experiment.explore:play_by_hand",
}
_RECORDED_VERSIONS = ("numpy", "scipy", "numba", "nidaqmx", "pyvisa")


def start_experiment(
    protocol: Document[Protocol],
    profile: Document[Profile],
    *,
    out: Path,
    seed: int | None = None,
    speed: float | None = None,
    tethered: bool = True,
    blind: bool = False,
    warn: Callable[[str], None] = lambda text: None,
) -> RunHandle:
    """An untethered run goes on to its end when the process that started it has gone."""
    outline = check_protocol(protocol, profile)
    for warning in filter(None, [*outline.warnings, folder_warning(out)]):
        warn(warning)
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
        blind=blind,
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
    blind: bool = False,
) -> RunHandle:
    """Start a run of any kind, recorded in a new folder of its own under `out`."""
    seed = chosen_seed(seed)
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
        blind=blind,
    )
    folder = _new_folder(out, header.name if protocol else kind, simulated)
    options = RigOptions(seed, real_time=speed == 1, dummy_cell=dummy_cell)
    run_file = folder / f"{folder.name}{SUFFIX}"
    try:
        return _escorted(
            Job(run_file, header, _PROGRAMS[kind], False, speed, tethered, lease_s, options)
        )
    except (InputError, RunError):
        if not any(folder.iterdir()):
            folder.rmdir()
        raise


def resume_run(
    run_file: Path,
    *,
    speed: float | None = None,
    tethered: bool = True,
    warn: Callable[[str], None] = lambda text: None,
) -> RunHandle:
    """Go on with the recorded protocol, profile and seed. The broken trial is played again."""
    header = resumable_header(run_file)
    if (free := free_bytes(run_file.parent)) < DISK_RESERVE_BYTES:
        raise InputError(
            f"{run_file}: its disk has only {format_bytes(free)} free. "
            "Free some space, or move the run's whole folder to another disk."
        )
    with RunReader(run_file) as run:
        parted = run.ending.reason if run.lacks_log else None
    for warning in filter(None, [parted, folder_warning(run_file.parent)]):
        warn(warning)
    program, options = _PROGRAMS[header.kind], RigOptions(header.seed, real_time=speed == 1)
    job = Job(run_file.resolve(), header, program, True, speed, tethered, None, options)
    return _escorted(job)


def resumable_header(run_file: Path) -> Header:
    """Raises an InputError that says why, if the run cannot be resumed."""
    with RunReader(run_file) as run:
        header, status = run.header, run.status
        if status not in ("running", "finished") and not run.is_whole():
            raise InputError(f"{run_file}: some of its samples are missing. Start a new run.")
    if status == "running":
        raise InputError(f"{run_file}: is being recorded now. Wait for it to end.")
    if status == "finished":
        raise InputError(f"{run_file}: has finished. Use `labsync analyze` for its results.")
    if header.kind in ("explore", "doctor"):
        raise InputError(f"{run_file}: only a scheduled run can be resumed. Start a new one.")
    if header.kind not in _PROGRAMS:
        raise InputError(f"{run_file}: this kind of run is unknown. Update labsync.")
    return header


def _escorted(job: Job) -> RunHandle:
    load_what_threads_cannot()
    since = time.time()
    run = launch(job)
    stand_by(run)
    escort(run.run_file, job.header.kind, since)
    return run


def folder_warning(out: Path) -> str | None:
    if client := sync_client(out):
        return (
            f"{out} seems to be synced by {client}, which may lock, replace or half copy a run "
            "while it is recorded. Record in a folder that does not sync, and copy the run "
            "afterwards."
        )
    if not is_network_share(out):
        return None
    return (
        f"{out} is on a network share, where a run file's write-ahead log is not safe. "
        "Record on a local disk, and copy the run afterwards."
    )


def _new_folder(out: Path, title: str, simulated: bool) -> Path:
    slug = re.sub(r"[^\w-]+", "-", title.lower())[:40].strip("-") or "run"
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
