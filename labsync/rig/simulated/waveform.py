"""The shape of a simulated current: the model's own, or a measured one laid over its dynamics.

The electrode's potential is taken to be a function of the model's e. That gives the current
another mean, swing and waveform, and leaves the phases and their response to noise as they are.
"""

import numpy as np
from numpy.polynomial import Chebyshev

from labsync.base.arrays import Floats
from labsync.models import nickel
from labsync.rig.simulated.settings import CellSettings

#: The middle of e's cycle at 1.10 V, and half its swing.
_MIDDLE, _HALF_SWING = -2.6045, 0.79
_AMPERES_PER_UNIT = nickel.VOLTS_PER_UNIT / nickel.SERIES_RESISTANCE_OHM
_OWN_AMPLITUDE_A = _HALF_SWING * _AMPERES_PER_UNIT
_OWN_MEAN_A = (nickel.REFERENCE_POTENTIAL - _MIDDLE) * _AMPERES_PER_UNIT
#: In half swings from the middle: how soon the slope returns to the model's beyond the cycle, and
#: the stretch over which the rest fades, so that no current flows at 0 V.
_RETURN, _FADING = 0.5, (8.0, 38.0)
_GRID = np.linspace(-6.0, 40.0, 4601)


class Waveform:
    def __init__(self, settings: CellSettings) -> None:
        shape = Chebyshev([0, 1, *settings.harmonics])
        own_swing_a = 2 * _OWN_AMPLITUDE_A
        shape *= (settings.swing or own_swing_a) / np.ptp(shape(np.linspace(-1, 1, 201)))
        #: The fundamental over the model's. Any coupling acts so much more strongly.
        self.gain = 1.0
        self.reshapes = bool(settings.swing or settings.harmonics or settings.mean_current)
        #: What is added to the model's current, at evenly spaced values of e.
        self.e = (_MIDDLE - _HALF_SWING * _GRID)[::-1].copy()
        self.added_a = np.zeros(len(_GRID))
        if self.reshapes:
            self.gain = float(shape.coef[1]) / _OWN_AMPLITUDE_A
            offset_a = (settings.mean_current or _OWN_MEAN_A) - _OWN_MEAN_A
            added = shape - Chebyshev([-offset_a, _OWN_AMPLITUDE_A])
            edge = _GRID.clip(-1, 1)
            beyond = _RETURN * np.tanh((_GRID - edge) / _RETURN)
            added_a = added(edge) + added.deriv()(edge) * beyond
            self.added_a = (added_a * np.interp(_GRID, _FADING, (1, 0)))[::-1].copy()

    def current_a(self, potentials_v: Floats, e: Floats) -> Floats:
        currents = nickel.current_a(potentials_v, e)
        if self.reshapes:
            currents += np.interp(e, self.e, self.added_a)
        return currents
