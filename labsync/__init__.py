"""Noise-synchronization experiments on a multichannel potentiostat.

The names in `__all__` are the public API. Everything in the subpackages may change, except what
the manual names for writing a rig.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from labsync.base.errors import InputError, LabsyncError, RunError
from labsync.base.version import __version__

if TYPE_CHECKING:
    from labsync.api import Results, analyze, export, resume, run, stats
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
    "events_frame",
    "export",
    "plan_pairs",
    "readings_frame",
    "reduce_cycle",
    "resume",
    "run",
    "run_model",
    "samples_frame",
    "stats",
    "sweep_model",
]

# Loaded on first use, so that the command line and the engine start quickly.
_HOMES = {
    "events_frame": "results.frames",
    "readings_frame": "results.frames",
    "samples_frame": "results.frames",
    "run_model": "theory.model_run",
    "sweep_model": "theory.sweep",
    "reduce_cycle": "models.reduction",
    "plan_pairs": "planning.pairs_needed",
}


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module 'labsync' has no attribute {name!r}")
    return getattr(import_module(f"labsync.{_HOMES.get(name, 'api')}"), name)


def __dir__() -> list[str]:
    return list(__all__)
