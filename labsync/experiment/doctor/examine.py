"""A rig's first day: is everything there, and is it wired as the profile says?"""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

from labsync.analysis.wiring import Level, measure_wiring
from labsync.base.errors import InputError
from labsync.base.progress import Progress, no_progress, portion
from labsync.base.settings import Document
from labsync.base.units import RESISTANCE, VOLTAGE, format_quantity
from labsync.engine.handle import RunHandle
from labsync.engine.locks import RigBusy, holding_rig
from labsync.experiment.doctor.diagnosis import Diagnosis as Diagnosis
from labsync.experiment.doctor.doctor_program import doctor_steps
from labsync.experiment.doctor.timing_verdicts import judge_timing
from labsync.experiment.doctor.verdicts import judge, judge_electrodes
from labsync.experiment.following import follow, safety_alarm
from labsync.experiment.launch import start_program
from labsync.rig.backends import rig_class
from labsync.rig.checks import Check, Inspectable, Status, probe
from labsync.rig.contract import Rig, RigError, RigOptions, StreamBroken
from labsync.rig.hardware import WRITE_MARGIN, HardwareRig
from labsync.rig.profile import Profile
from labsync.storage.run_reader import RunReader
from labsync.storage.run_records import Ending

#: That of a simulated rig's dummy cell, and of the series resistors of the nickel array.
DUMMY_OHM = 1000.0
WATCH_S = 2.0
_WATCH_RANGE_S = (0.1, 24 * 3600)
_RATE_HZ = 200.0
_OHM_RANGE = (1.0, 1e9)
#: The dummy cell can be measured without these.
_NOT_NEEDED = ("Serial ports", "Watchdog", "Bath")
_MEND_FIRST = "Mend what failed above, and run the doctor again."


def examine_rig(
    profile: Document[Profile],
    *,
    out: Path,
    confirm: Callable[[str], bool] = lambda question: False,
    ohm: float = DUMMY_OHM,
    progress: Progress = no_progress,
    attend: Callable[[RunHandle], Ending] | None = None,
    watch_s: float = WATCH_S,
) -> Diagnosis:
    """Nothing is applied to a real rig's cell unless `confirm` says that a dummy is in place.

    `attend` takes the place of `follow` for the measuring run. The timing is watched for
    `watch_s`, and each delay of feedback is tried for as long.
    """
    rig, simulated = profile.value, rig_class(profile.value).simulated
    if not _OHM_RANGE[0] <= ohm <= _OHM_RANGE[1]:
        raise InputError(f"{ohm:g} Ω cannot be a dummy cell. Use 1 Ω to 1000 MΩ.")
    if simulated and ohm != DUMMY_OHM:
        raise InputError(f'The dummy cell of "{rig.name}" has 1 kΩ. Give no other resistance.')
    if not _WATCH_RANGE_S[0] <= watch_s <= _WATCH_RANGE_S[1]:
        raise InputError(f"The timing cannot be watched for {watch_s:g} s. Use 0.1 s to 24 h.")
    progress(0.0, "Looking for devices and instruments")
    named = Check("Profile", "ok", f"{rig.name}, {rig.electrodes} electrodes.")
    checks = (named, *probe("Rig", lambda: _inspect(rig)))
    found = Diagnosis(checks, rig=rig.name, emulated=simulated)
    if not _can_go_on(found):
        return _skipped(found, _MEND_FIRST)
    question = _question(rig, ohm)
    if not simulated and not confirm(question):
        return _skipped(found, "No dummy cell was confirmed, so nothing was applied.")
    found = _with_timing(found, rig, watch_s, portion(progress, 0.2, 0.4))
    if not _can_go_on(found):
        return _skipped(found, _MEND_FIRST)
    run = start_program(
        "doctor",
        profile,
        out=out,
        rate_hz=_rate_hz(rig),
        speed=None if simulated else 1.0,
        parameters={"ohm": ohm},
        dummy_cell=True,
    )
    ending = attend(run) if attend else follow(run, portion(progress, 0.4, 1.0))
    return _analyse(found, run, ending, rig, ohm)


def _can_go_on(found: Diagnosis) -> bool:
    return all(check.ok or check.name in _NOT_NEEDED for check in found.checks)


def _skipped(found: Diagnosis, why: str) -> Diagnosis:
    return replace(found, checks=(*found.checks, Check("Dummy cell", "skipped", why)))


def _rate_hz(profile: Profile) -> float:
    return min(_RATE_HZ, profile.limits.max_rate)


@contextmanager
def _unopened(profile: Profile) -> Iterator[Rig]:
    """Under the rig's lock, since even a question would disturb an instrument in use."""
    kind = rig_class(profile)
    with (
        holding_rig(profile),
        kind.provide(profile, RigOptions()) as options,
        closing(kind(profile, options)) as rig,
    ):
        yield rig


def _inspect(profile: Profile) -> Iterator[Check]:
    with _unopened(profile) as rig:
        yield from rig.inspect() if isinstance(rig, Inspectable) else ()


def _with_timing(found: Diagnosis, profile: Profile, watch_s: float, tell: Progress) -> Diagnosis:
    if not issubclass(rig_class(profile), HardwareRig):
        return found
    try:
        with _unopened(profile) as rig:
            assert isinstance(rig, HardwareRig)
            return replace(found, timing=rig.measure_timing(_rate_hz(profile), watch_s, tell))
    except (RigBusy, RigError) as error:
        status: Status = "warning" if isinstance(error, StreamBroken) else "failed"
        return replace(found, checks=(*found.checks, Check("Timing", status, str(error))))


def _question(profile: Profile, ohm: float) -> str:
    potentials_v = [step.potential_v for step in doctor_steps(profile, ohm, _rate_hz(profile))]
    low, high = (format_quantity(end(potentials_v), VOLTAGE, 3) for end in (min, max))
    return (
        f"The doctor will apply {low} to {high} to all {profile.electrodes} channels. Is the real "
        f"cell disconnected, with a resistor of {format_quantity(ohm, RESISTANCE)} on each "
        "channel (series resistor included) and no cross resistor?"
    )


def _analyse(
    found: Diagnosis, run: RunHandle, ending: Ending, profile: Profile, ohm: float
) -> Diagnosis:
    alarm = safety_alarm(ending)
    safe = Check("Safe state", "failed" if alarm else "ok", alarm or "Reached afterwards.")
    with RunReader(run.run_file) as file:
        found = _with_margin(replace(found, run_file=run.run_file), file, profile)
        if ending.status != "finished":
            failed = Check("Dummy cell", "failed", ending.reason)
            return replace(found, checks=(*found.checks, failed, safe))
        played = {s.key: s for s in file.segments() if s.outcome == "valid"}
        near, noisy, far = (
            file.read(played[key].measure_from, played[key].stop)
            for key in ("near", "noise", "far")
        )
        stream, rate_hz = _stream(file), file.rate_hz
    low, high = (Level(float(one.potential_v[0]), one.currents_a) for one in (near, far))
    read_at_s = found.timing.read_at_s if found.timing else None
    channels = measure_wiring(noisy.noise_v, noisy.currents_a, (low, high), ohm, rate_hz, read_at_s)
    return replace(
        found,
        checks=(*found.checks, stream, *judge(channels, profile), safe),
        channels=tuple(channels),
        electrodes=judge_electrodes(channels, profile),
    )


def _with_margin(found: Diagnosis, file: RunReader, profile: Profile) -> Diagnosis:
    """The smaller of what the watch promises, and what the run saw if it was in real time."""
    if (timing := found.timing) is None:
        return found
    seen_s = [one.value for one in file.readings() if one.name == WRITE_MARGIN]
    margin_s = min([profile.daq.write_lead - timing.longest_stall_s, *seen_s])
    checks = (*found.checks, *judge_timing(timing, margin_s, profile))
    return replace(found, checks=checks, margin_s=margin_s)


def _stream(file: RunReader) -> Check:
    events = file.events()
    troubles = [f"It broke and was started anew. {e.text}" for e in events if e.kind == "gap"][:1]
    troubles += [event.text for event in events if event.kind == "warning"]
    if troubles:
        return Check("Stream", "warning", " ".join(troubles))
    return Check("Stream", "ok", f"{file.sample_count} samples at {file.rate_hz:g} Hz.")
