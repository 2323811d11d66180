"""Finished runs on the simulated cell, and the truth about it that the product may not use."""

import numpy as np

from labsync.experiment.editing import Draft
from labsync.experiment.following import follow, require_finished
from labsync.models.nickel_locking import critical_resistances_ohm, natural_frequencies_hz
from labsync.models.nickel_reduction import nickel_response
from labsync.protocol.schema import load_protocol, parse_protocol
from labsync.rig.backends import load_profile, parse_profile
from labsync.rig.simulated.cell import cell_gammas


def _edited(text, changes):
    """A key is written section__key."""
    draft = Draft(text)
    for key, value in changes.items():
        draft.set(tuple(key.split("__")), value)
    return draft.text


def protocol_with(name="unattended", **changes):
    return parse_protocol(_edited(load_protocol(name).text, changes))


def profile_with(name="simulated", **changes):
    return parse_profile(_edited(load_profile(name).text, changes))


def finished(run, **callbacks):
    require_finished(run, follow(run, **callbacks))
    return run.run_file


def true_gammas(profile, seed):
    return cell_gammas(profile.value.cell, profile.value.electrodes, seed)


def frequency_errors(survey, gammas):
    truth = natural_frequencies_hz(gammas, survey.potential_v)
    return np.array([one.frequency_hz or np.nan for one in survey.electrodes]) / truth - 1


def coupling_errors(onset, gammas, potential_v):
    first, second = np.array([pair.electrodes for pair in onset.found]).T - 1
    truth = critical_resistances_ohm(gammas[first], gammas[second], potential_v)
    return truth / [pair.critical_ohm or np.nan for pair in onset.found] - 1


def against_adjoint(prediction, gammas, potential_v):
    """Each g's correlation with the adjoint solution, and the ratio of their sizes."""
    rows = []
    for pair in prediction.pairs:
        for electrode, band in zip(pair.electrodes, pair.sensitivities, strict=True):
            truth = nickel_response(gammas[electrode - 1], potential_v)
            # Both count from the trough of the current's fundamental. No shift is fitted.
            phases = truth.phases + np.angle(np.fft.rfft(-truth.current_a)[1])
            g = np.interp(
                prediction.phases_rad, phases, truth.sensitivity_rad_per_v_s, period=2 * np.pi
            )
            rows.append((np.corrcoef(band.values, g)[0, 1], band.values.std() / g.std()))
    return np.array(rows).T
