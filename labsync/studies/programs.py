"""What the engine plays for each kind of run."""

import pkgutil

from labsync.base.errors import InputError
from labsync.engine.session import Session

#: A run file only ever chooses among these. They load late, to keep the engine's start short.
_PROGRAMS = {
    "doctor": "labsync.studies.doctor.program:play_doctor",
    "experiment": "labsync.studies.experiment:play_experiment",
    "survey": "labsync.studies.survey.program:play_survey",
    "onset": "labsync.studies.survey.onset_program:play_onset",
    "explore": "labsync.studies.explore:play_by_hand",
}


def play(session: Session) -> None:
    if session.header.kind not in _PROGRAMS:
        raise InputError(f"{session.run_file}: this kind of run is unknown. Update labsync.")
    pkgutil.resolve_name(_PROGRAMS[session.header.kind])(session)
