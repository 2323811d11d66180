"""The survey and the search for the onset of locking that a protocol calls for."""

from dataclasses import replace
from pathlib import Path

from labsync.experiment.feedback_delay import feedback_settings
from labsync.experiment.survey.survey_values import OnsetSettings, SurveySettings
from labsync.protocol.schedule import listed_pairs
from labsync.protocol.schema import MAX_PAIRS, Protocol, load_protocol
from labsync.rig.backends import rig_class
from labsync.rig.profile import Profile


def must_measure_pairs(protocol: Protocol, profile: Profile) -> bool:
    """True if the run starts with a survey and a search for each pair's onset of locking.

    A simulated cell's equations know nothing of a waveform laid over them, which feedback feels.
    """
    if protocol.pairing is None:
        return False
    unknown = protocol.feedback is not None and bool(profile.cell.swing or profile.cell.harmonics)
    return protocol.pairing.method == "measure" or unknown or not rig_class(profile).simulated


def protocol_settings(protocol: Protocol, count: int | None = None) -> OnsetSettings:
    """`count` takes the place of the protocol's."""
    survey = SurveySettings(protocol.potential, count=count, rate_hz=protocol.noise.rate)
    feedback = feedback_settings(protocol)
    if (pairing := protocol.pairing) is None:
        listed = listed_pairs(protocol)
        members, weights = zip(*((one.electrodes, one.weights) for one in listed), strict=True)
        return OnsetSettings(survey, members, weights=weights, feedback=feedback)
    count = max(pairing.count) if count is None else count
    survey = replace(survey, frequency_gap=pairing.frequency_gap, count=count, size=pairing.size)
    weights = tuple(pairing.weights(n) for n in range(1, min(count, MAX_PAIRS) + 1))
    return OnsetSettings(survey, coupling=pairing.coupling, weights=weights, feedback=feedback)


def settings_from(
    protocol: str | Path | None, potential_v: float | None, gap: float | None, count: int | None
) -> OnsetSettings:
    """The protocol's or the usual ones, except for what is given."""
    settings = OnsetSettings(SurveySettings(count=count))
    if protocol:
        settings = protocol_settings(load_protocol(protocol).value, count)
    survey = replace(
        settings.survey,
        potential_v=settings.survey.potential_v if potential_v is None else potential_v,
        frequency_gap=settings.survey.frequency_gap if gap is None else gap,
    )
    return replace(settings, survey=survey)
