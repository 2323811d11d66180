"""Surveys and onsets as tables and JSON, alike in the terminal, the report and the app."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from labsync.analysis.locking import Probe, bracket
from labsync.base.phrases import MISSING, TextTable, number_text
from labsync.base.units import RESISTANCE, VOLTAGE, format_quantity
from labsync.experiment.survey.facts import find_fact
from labsync.experiment.survey.frequencies import read_survey
from labsync.experiment.survey.survey_values import Onset, Scan, Survey
from labsync.storage.run_reader import RunReader


def survey_table(survey: Survey) -> TextTable:
    rows = [
        (
            f"E{one.electrode}",
            number_text(one.frequency_hz, ".5f"),
            _scaled(one.uncertainty_hz, 1e3, ".3f"),
            _scaled(one.amplitude_a, 1e6, ".1f"),
            _scaled(one.drift_hz_per_s, 3.6e6, "+.2f"),
            one.flag or "",
        )
        for one in survey.electrodes
    ]
    header = ("electrode", "frequency (Hz)", "± (mHz)", "amplitude (µA)", "drift (mHz/h)", "flag")
    return header, list(rows)


def proposal_table(survey: Survey) -> TextTable:
    return ("pair", "electrodes", "frequency gap"), [
        (str(pair.number), pair.label, f"{100 * proposed.gap:.2f} %")
        for pair, proposed in zip(survey.pairs, survey.proposed, strict=True)
    ]


def scan_table(scan: Scan) -> TextTable:
    return ("V0", "electrodes oscillating", "frequency (Hz)", "amplitude (µA)"), [
        (
            format_quantity(point.potential_v, VOLTAGE),
            str(point.oscillating),
            number_text(point.frequency_hz),
            _scaled(point.amplitude_a, 1e6, ".1f"),
        )
        for point in scan.points
    ]


def onset_table(onset: Onset) -> TextTable:
    share = f"R_c at {onset.coupling:g}"
    return ("pair", "locked at", "slipped at", "critical", share, "standard", "remark"), [
        (
            pair.label,
            *(_ohms(probe.ohm if probe else None) for probe in bracket(pair.rounds)),
            *map(_ohms, (pair.critical_ohm, pair.recommended_ohm, pair.standard_ohm)),
            pair.remark,
        )
        for pair in onset.found
    ]


def rounds_table(onset: Onset) -> TextTable:
    return ("pair", "round", "resistor", "without noise"), [
        (pair.label, str(number), _ohms(probe.ohm), _behaviour(probe))
        for pair in onset.found
        for number, probe in enumerate(pair.rounds, start=1)
    ]


def survey_json(survey: Survey, onset: Onset | None = None) -> dict[str, Any]:
    pairs = survey.proposed if onset is None else onset.found
    return {
        "potential_v": survey.potential_v,
        "electrodes": [asdict(one) for one in survey.electrodes],
        "pairs": [asdict(pair) for pair in pairs],
    }


def findings_json(run_file: Path) -> dict[str, Any]:
    """What `survey --json` or `onset --json` prints for a finished run."""
    with RunReader(run_file) as run:
        header = run.header
    found = {"run_file": str(run_file), "seed": header.seed, "simulated": header.simulated}
    found |= survey_json(read_survey(run_file), find_fact(run_file, "onset", Onset))
    if scan := find_fact(run_file, "scan", Scan):
        found["scan"] = [asdict(point) for point in scan.points]
    return found


def _behaviour(probe: Probe) -> str:
    return f"slips every {1 / probe.slips_per_s:.0f} s" if probe.slips_per_s else probe.verdict


def _scaled(value: float | None, factor: float, style: str) -> str:
    return number_text(None if value is None else value * factor, style)


def _ohms(ohm: float | None) -> str:
    return MISSING if ohm is None else format_quantity(ohm, RESISTANCE, 3)
