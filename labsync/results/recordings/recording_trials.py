"""Trials from an outside recording."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from labsync.base.phrases import listed
from labsync.base.units import format_duration
from labsync.results.findings import About
from labsync.results.recordings.aligned import even_samples
from labsync.results.recordings.column_kinds import signal_columns
from labsync.results.recordings.roles import Assignment, Roles, assign_roles
from labsync.results.recordings.working_copy import WorkingCopy, copied_channels
from labsync.results.trial import Trial
from labsync.storage.importers.quantities import quantity_of
from labsync.storage.importers.recording import Recording


@dataclass(frozen=True)
class Part:
    """The trials of one source, and what it says of itself."""

    trials: Sequence[Trial]
    about: About

    def warned(self, text: str) -> "Part":
        return replace(self, about=replace(self.about, warnings=(*self.about.warnings, text)))


def recording_part(
    recording: Recording,
    given: Assignment,
    copy: WorkingCopy,
    start_s: float = 0.0,
    stop_s: float | None = None,
) -> Part:
    """One trial for each pair or group of currents, or for one electrode alone."""
    roles, name = assign_roles(recording, given), recording.path.name
    even, trials = even_samples(recording, roles, given, start_s, stop_s), []
    for group in roles.groups:
        currents, noise = (
            [even.columns.get(column, column) for column in columns[group]]
            for columns in (roles.currents, roles.noise)
        )
        trial = copy.trial(even.recording, currents, noise, even.span)
        places = frozenset(map(recording.columns.index, roles.currents[group]))
        trial = replace(
            trial,
            identity=(recording.path.resolve(), places),
            start_s=trial.start_s + even.offset_s,
            doubts=(*even.doubts, *copied_channels(trial)),
        )
        trials.append(trial)
    samples = even.columns.get(roles.currents[0], roles.currents[0]).samples
    fact = (
        f"{recording.format[0].upper()}{recording.format[1:]}, "
        f"{format_duration(samples / even.span.rate_hz)} at {even.span.rate_hz:g} Hz. "
        f"Time: {roles.time.title if roles.time else 'no column'}. "
        f"Currents: {listed(column.title for column in dict.fromkeys(roles.currents))}. "
        f"Noise: {listed(column.title for column in dict.fromkeys(roles.noise)) or 'not recorded'}."
    )
    untold = (note for note in recording.notes if note not in " ".join(roles.warnings))
    notes = (*(f"{name}: {note}" for note in untold), *even.notes)
    notes += tuple(_notes_on_roles(recording, roles, given))
    warnings = (*roles.warnings, *even.span.warnings)
    return Part(trials, About(name, False, ((name, fact),), notes, warnings))


def _notes_on_roles(recording: Recording, roles: Roles, given: Assignment) -> Iterator[str]:
    is_guessed = given.currents is None and not given.groups
    if is_guessed and len(roles.currents) == 1:
        yield (
            f"{recording.path.name} holds one electrode, {roles.currents[0].title}, so there is "
            "no pair. If its partner is in another file, give both with --join; if it is in "
            "another column, name both with --currents."
        )
        blank = (c for c in recording.columns if c.named and c.labels is not None)
        if lost := [c.title for c in blank if not c.labels or quantity_of(c) == "current"]:
            yield f"{recording.path.name} has no plain numbers in {listed(lost)}."
    if is_guessed and quantity_of(roles.currents[0]) in ("potential", "auxiliary"):
        stand_ins = listed(column.title for column in roles.currents)
        yield f"No column is a current that varies, so {stand_ins} stood in."
    used = (*roles.currents, *roles.noise)
    unused = (c for c in signal_columns(recording, roles.time) if c not in used)
    spare = [column.title for column in unused if quantity_of(column) != "other"]
    if given.noise is None and roles.noise:
        yield f"Taken as the applied noise: {listed(c.title for c in dict.fromkeys(roles.noise))}."
    elif given.noise is None and spare:
        yield f"Not used: {listed(spare)}. If any is the noise, name it with --noise."
    if shared := [c.label for c, uses in Counter(roles.currents).items() if uses > 1]:
        yield f"In more than one pair, which are therefore not independent: {listed(shared)}."
