"""A rig's first day: is everything there, and is it wired as the profile says?"""

from collections.abc import Callable
from contextlib import closing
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
from labsync.experiment.doctor.verdicts import judge, judge_electrodes
from labsync.experiment.following import follow, safety_alarm
from labsync.experiment.launch import start_program
from labsync.rig.backends import rig_class
from labsync.rig.checks import Check, Inspectable
from labsync.rig.contract import RigError, RigOptions
from labsync.rig.profile import Profile
from labsync.storage.run_reader import RunReader
from labsync.storage.run_records import Ending

#: That of a simulated rig's dummy cell, and of the series resistors of the nickel array.
DUMMY_OHM = 1000.0
_RATE_HZ = 200.0
_OHM_RANGE = (1.0, 1e9)


def examine_rig(
    profile: Document[Profile],
    *,
    out: Path,
    confirm: Callable[[str], bool] = lambda question: False,
    ohm: float = DUMMY_OHM,
    progress: Progress = no_progress,
    attend: Callable[[RunHandle], Ending] | None = None,
) -> Diagnosis:
    """Nothing is applied to a real rig's cell unless `confirm` says that a dummy is in place.

    `attend` takes the place of `follow` for the measuring run.
    """
    rig, simulated = profile.value, rig_class(profile.value).simulated
    if not _OHM_RANGE[0] <= ohm <= _OHM_RANGE[1]:
        raise InputError(f"{ohm:g} Ω cannot be a dummy cell. Use 1 Ω to 1000 MΩ.")
    if simulated and ohm != DUMMY_OHM:
        raise InputError(f'The dummy cell of "{rig.name}" has 1 kΩ. Give no other resistance.')
    progress(0.0, "Looking for devices and instruments")
    checks = (Check("Profile", "ok", f"{rig.name}, {rig.electrodes} electrodes."), *_inspect(rig))
    found = Diagnosis(checks, rig=rig.name, emulated=simulated)
    if not found.ok:
        return _skipped(found, "Mend what failed above, and run the doctor again.")
    question = _question(rig, ohm)
    if not simulated and not confirm(question):
        return _skipped(found, "No dummy cell was confirmed, so nothing was applied.")
    run = start_program(
        "doctor",
        profile,
        out=out,
        rate_hz=_rate_hz(rig),
        speed=None if simulated else 1.0,
        parameters={"ohm": ohm},
        dummy_cell=True,
    )
    ending = attend(run) if attend else follow(run, portion(progress, 0.2, 1.0))
    measured = _analyse(run, ending, rig, ohm)
    return replace(measured, checks=checks + measured.checks, rig=rig.name, emulated=simulated)


def _skipped(found: Diagnosis, why: str) -> Diagnosis:
    return replace(found, checks=(*found.checks, Check("Dummy cell", "skipped", why)))


def _rate_hz(profile: Profile) -> float:
    return min(_RATE_HZ, profile.limits.max_rate)


def _inspect(profile: Profile) -> list[Check]:
    """Under the rig's lock, since even a question would disturb an instrument in use."""
    kind = rig_class(profile)
    try:
        with (
            holding_rig(profile),
            kind.provide(profile, RigOptions()) as options,
            closing(kind(profile, options)) as rig,
        ):
            return list(rig.inspect()) if isinstance(rig, Inspectable) else []
    except (RigBusy, RigError) as error:
        return [Check("Rig", "failed", str(error))]


def _question(profile: Profile, ohm: float) -> str:
    potentials_v = [step.potential_v for step in doctor_steps(profile, ohm, _rate_hz(profile))]
    low, high = (format_quantity(end(potentials_v), VOLTAGE, 3) for end in (min, max))
    return (
        f"The doctor will apply {low} to {high} to all {profile.electrodes} channels. Is the real "
        f"cell disconnected, with a resistor of {format_quantity(ohm, RESISTANCE)} on each "
        "channel (series resistor included) and no cross resistor?"
    )


def _analyse(run: RunHandle, ending: Ending, profile: Profile, ohm: float) -> Diagnosis:
    alarm = safety_alarm(ending)
    safe = Check("Safe state", "failed" if alarm else "ok", alarm or "Reached afterwards.")
    if ending.status != "finished":
        return Diagnosis((Check("Dummy cell", "failed", ending.reason), safe), (), run.run_file)
    with RunReader(run.run_file) as file:
        played = {s.key: s for s in file.segments() if s.outcome == "valid"}
        near, noisy, far = (
            file.read(played[key].measure_from, played[key].stop)
            for key in ("near", "noise", "far")
        )
        gaps = [event.text for event in file.events() if event.kind == "gap"]
        stream = Check("Stream", "ok", f"{file.sample_count} samples at {file.rate_hz:g} Hz.")
    if gaps:
        stream = Check("Stream", "warning", f"It broke and was started anew. {gaps[0]}")
    low, high = (Level(float(one.potential_v[0]), one.currents_a) for one in (near, far))
    channels = measure_wiring(noisy.noise_v, noisy.currents_a, (low, high), ohm)
    checks = (stream, *judge(channels, profile), safe)
    return Diagnosis(checks, tuple(channels), run.run_file, judge_electrodes(channels, profile))
