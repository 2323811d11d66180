"""Noise-synchronization experiments on a multichannel potentiostat.

The names in `__all__` are the public API. Everything in the subpackages may change, except what
the manual names for writing a rig.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from labsync.base.errors import InputError, LabsyncError, RunError
from labsync.base.version import __version__

if TYPE_CHECKING:
    from labsync.api.on_a_rig import check, doctor, onset, resume, run, survey
    from labsync.api.on_arrays import phases
    from labsync.api.on_files import analyze, export, predict, stats
    from labsync.api.outcomes import Results
    from labsync.models.reduction import reduce_cycle
    from labsync.planning.pairs_needed import plan_pairs
    from labsync.results.frames import events_frame, readings_frame, samples_frame
    from labsync.theory.model_run import run_model
    from labsync.theory.sweep import sweep_model

__all__ = [
    "InputError",
    "LabsyncError",
    "Results",
    "RunError",
    "__version__",
    "analyze",
    "check",
    "doctor",
    "events_frame",
    "export",
    "onset",
    "phases",
    "plan_pairs",
    "predict",
    "readings_frame",
    "reduce_cycle",
    "resume",
    "run",
    "run_model",
    "samples_frame",
    "stats",
    "survey",
    "sweep_model",
]

# Loaded on first use, so that the command line and the engine start quickly.
_HOMES = {
    "api.on_a_rig": ("check", "doctor", "onset", "resume", "run", "survey"),
    "api.on_arrays": ("phases",),
    "api.on_files": ("analyze", "export", "predict", "stats"),
    "api.outcomes": ("Results",),
    "models.reduction": ("reduce_cycle",),
    "planning.pairs_needed": ("plan_pairs",),
    "results.frames": ("events_frame", "readings_frame", "samples_frame"),
    "theory.model_run": ("run_model",),
    "theory.sweep": ("sweep_model",),
}


def __getattr__(name: str) -> object:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"labsync.{home}"), name)
    raise AttributeError(f"module 'labsync' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
