"""What `survey` and `onset` share: their settings, and writing pairs into a protocol."""

import re
from collections.abc import Sequence
from pathlib import Path

from labsync.base import units
from labsync.base.errors import InputError
from labsync.base.files import whole_file
from labsync.cli.output import warn
from labsync.experiment.attendance import Visit, attendance_text
from labsync.experiment.survey.durations import Span
from labsync.experiment.survey.frequencies import scan_potentials
from labsync.experiment.survey.measured_protocol import with_pairs
from labsync.experiment.survey.onset_settings import settings_from
from labsync.experiment.survey.survey_values import OnsetSettings
from labsync.protocol.schema import load_protocol
from labsync.protocol.steps import Pair
from labsync.storage.run_reader import RunReader


def quantity(
    flag: str, typed: str | None, dimension: units.Dimension, default: float = 0.0
) -> float:
    try:
        return default if typed is None else units.parse_quantity(typed, dimension)
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None


def typed_settings(
    protocol: str | None, potential: str | None, gap: str | None, count: int | None
) -> OnsetSettings:
    potential_v = None if potential is None else quantity("--potential", potential, units.VOLTAGE)
    share = None if gap is None else quantity("--gap", gap, units.SHARE)
    return settings_from(protocol, potential_v, share, count)


def parse_pairs(typed: str) -> tuple[tuple[int, int], ...]:
    pair = r"\s*[eE]?(\d{1,6})\s*[-–]\s*[eE]?(\d{1,6})\s*"
    found = [re.fullmatch(pair, part) for part in re.split("[,;]", typed)]
    if not all(found):
        raise InputError(f'--pairs: "{typed[:60]}" is no list of pairs. Write it like 1-2,3-4.')
    return tuple((int(match[1]), int(match[2])) for match in found if match)


def parse_scan(typed: str | None) -> tuple[float, ...]:
    if typed is None:
        return ()
    if typed.count(":") != 2:
        raise InputError("--scan: give FROM:TO:STEP, as in 1.0V:1.2V:20mV.")
    return scan_potentials(*(quantity("--scan", v, units.VOLTAGE) for v in typed.split(":")))


def announce(span: Span, visits: Sequence[Visit]) -> None:
    warn(f"It takes {span.text} on the cell's clock. {attendance_text(visits)}", "")


def run_line(run_file: Path) -> str:
    with RunReader(run_file) as run:
        header = run.header
    again = f"Simulated cell: --seed {header.seed} gives the same one again.\n"
    return f"{again if header.simulated else ''}Run file: {run_file}"


def check_target(path: Path | None, overwrite: bool) -> None:
    """Before the cell is touched, so that an hour's search does not end in a refusal."""
    if path and (path.is_dir() or (path.exists() and not overwrite)):
        raise InputError(f"{path}: already exists. Choose another name, or add --replace.")


def write_protocol(
    path: Path,
    protocol: str | None,
    pairs: Sequence[Pair],
    potential_v: float,
    overwrite: bool,
) -> None:
    text = with_pairs(load_protocol(protocol or "paper").text, pairs, potential_v)
    with whole_file(path, replace=overwrite) as scratch:
        scratch.write_text(text, encoding="utf-8")
    warn(f"Protocol: {path}", "")
    if any(pair.cross_ohm is None for pair in pairs):
        warn("Its pairs have no resistors yet: `labsync onset --protocol` finds them.", "")
