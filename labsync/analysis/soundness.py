"""Which parts of a cleaned current can be trusted, and what is wrong with the others."""

from dataclasses import dataclass, field

import numpy as np

from labsync.analysis.flags import Flag, FlagKind, percent
from labsync.analysis.gathering import Gathered, block_means
from labsync.analysis.hiss import Windows, measure_windows, without_lines
from labsync.analysis.pace import Glance, Pace, find_pace
from labsync.analysis.rails import HARMLESS_SHARE
from labsync.analysis.ringing import ringing_part
from labsync.analysis.spectrum import FEWEST_CYCLES
from labsync.base.arrays import Bools, Floats32

#: Noise of this share of the oscillation's rms moves R² by about 0.003.
HARMFUL_HISS = 0.1
_ENOUGH_SHARE = 0.5
_ENOUGH_CYCLES = 20
_MARGIN_CYCLES = 4
_SILENT_WINDOWS = 8
_SLOW_CYCLES = 1.7
# Successive values of mere measurement noise differ by √2 standard deviations.
_WHITE = 1.2
_FAULTS: dict[FlagKind, str] = {
    "not finite": "has samples that are not numbers",
    "clipped": "is clipped",
    "inverted": "is inverted",
    "flat": "is flat",
    "not oscillating": "does not oscillate",
    "ringing": "only rings with the noise",
    "noise left": "keeps noise that could not be removed",
}


@dataclass
class Soundness:
    #: With each unsound part levelled, so that it cannot disturb the phase elsewhere.
    signal: Floats32
    pace: Pace
    flags: list[Flag] = field(default_factory=list)
    #: None if all is sound, or so little that a flag leaves the trial out.
    unsound: Bools | None = None
    #: The fast noise that is left, and that as a share of the oscillation's rms.
    hiss: float = 0.0
    hiss_share: float = 0.0
    #: Too much of it is left, in too much of the trial, for a phase without a band-pass.
    is_noisy: bool = False
    #: The rms of what the applied noise may add below the oscillation's frequency.
    slow_noise: float = 0.0


def is_enough(unsound: Bools, cycles_per_sample: float) -> bool:
    sound = len(unsound) - np.count_nonzero(unsound)
    return bool(sound >= max(_ENOUGH_SHARE * len(unsound), _ENOUGH_CYCLES / cycles_per_sample))


class Examination:
    """Of one channel. `drives` are the decimated noises that may ring it; None if not recorded."""

    def __init__(
        self, raw: Gathered, glance: Glance, drives: Floats32 | None, rate_hz: float, stride: int
    ) -> None:
        self._raw, self._glance, self._drives, self._rate_hz = raw, glance, drives, rate_hz
        self._whole = raw.current.joined()
        self._faults: dict[FlagKind, Bools] = {}
        for kind in ("not finite", "inverted"):
            if raw.share(kind):
                self._faults[kind] = raw.marked(kind, stride)
        if raw.share("clipped") > HARMLESS_SHARE:
            self._faults["clipped"] = raw.marked("clipped", stride)

    def verdict(self, usual_hz: float) -> Soundness:
        """`usual_hz` is the group's frequency, by which a channel without its own is judged."""
        guess = (self._glance.hertz or usual_hz or 0.5) / self._rate_hz
        found = self._paced(guess)
        if len(self._whole) < 16:
            return self._without_oscillation(found)
        pace = found.pace.cycles_per_sample
        # A step, such as an electrode's death leaves, can pass for a slow oscillation.
        windows = measure_windows(found.signal, pace if pace and pace > guess / 2 else guess)
        if self._find_lapses(windows):
            found = self._paced(guess)
            pace = found.pace.cycles_per_sample
            windows = measure_windows(found.signal, pace or guess)
        if not pace:
            return self._without_oscillation(found)
        drives = self._drives if self._raw.fits else None
        if drives is not None and (ringing := ringing_part(found.signal, drives, pace)) is not None:
            self._faults["ringing"] = ringing
        if self._faults and not is_enough(self._unsound(pace), pace):
            found.flags.append(self._worst_fault())
            return found
        self._find_noise(found, windows, pace)
        if drives is not None and len(slow := block_means(drives[0], round(_SLOW_CYCLES / pace))):
            found.slow_noise = abs(self._raw.gain or 0.0) * float(slow.std())
        if self._faults:
            found.unsound = self._unsound(pace)
            if "noise left" in self._faults and (again := self._paced(pace)).pace.cycles_per_sample:
                found.signal, found.pace = again.signal, again.pace
            found.flags += [
                Flag(
                    kind,
                    f"{_FAULTS[kind]} {self._how_much(kind)}, and that part is not used",
                    False,
                )
                for kind in self._faults
            ]
        return found

    def _paced(self, guess: float) -> Soundness:
        signal = self._whole
        if self._faults and is_enough(unsound := self._unsound(guess), guess):
            signal = np.where(unsound, signal[~unsound].mean(), signal)
        if not len(signal) or not self._glance.believes(signal):
            return Soundness(signal, Pace(None, np.empty(0)))
        return Soundness(signal, find_pace(signal, self._rate_hz, driven=bool(self._raw.fits)))

    def _unsound(self, cycles_per_sample: float) -> Bools:
        """All faults, with a margin in which the phase still feels them."""
        reach = round(_MARGIN_CYCLES / cycles_per_sample)
        faulty = np.any(list(self._faults.values()), axis=0)
        total = np.cumsum(np.pad(faulty, (reach + 1, reach)))
        return np.asarray(total[2 * reach + 1 :] > total[: len(faulty)])

    def _find_lapses(self, windows: Windows) -> bool:
        """Find the parts without an oscillation, other than those known to be faulty."""
        spread = windows.spread
        # A step at the start or end of a lapse must not pass for the full swing.
        full = np.sort(spread)[max(min(int(0.9 * len(spread)), len(spread) - 3), len(spread) // 2)]
        if spread.min() >= 0.15 * full:
            return False
        flat = (spread <= 2 * windows.hiss + 1e-4 * full) & (spread < 0.15 * full)
        silent = spread < 0.1 * full
        if silent.mean() <= 1 - _ENOUGH_SHARE:
            run = np.ones(_SILENT_WINDOWS)
            silent = np.convolve(np.convolve(silent, run) == len(run), run, "valid") > 0
        known = self._unsound(4 / windows.length) if self._faults else np.False_
        lapses: dict[FlagKind, Bools] = {"flat": flat, "not oscillating": silent & ~flat}
        if flat.sum() > 0.5 * silent.sum():
            lapses = {"flat": flat | silent}
        found = {kind: windows.where(chosen) & ~known for kind, chosen in lapses.items()}
        self._faults |= (found := {kind: where for kind, where in found.items() if where.any()})
        return bool(found)

    def _find_noise(self, found: Soundness, windows: Windows, pace: float) -> None:
        sound = np.ones(len(windows.hiss), bool)
        if self._faults:
            sound = ~self._unsound(pace)[windows.length // 2 :: windows.length][: len(sound)]
            sound |= ~sound.any()
        size = float(np.sort(windows.spread[sound])[sound.sum() * 2 // 3]) or 1.0
        noisy = sound & (windows.hiss > 2 * HARMFUL_HISS * size)
        if self._drives is not None and np.median(windows.hiss[sound]) > HARMFUL_HISS * size / 2:
            quieter = without_lines(found.signal, pace)
            fewer = measure_windows(quieter, pace)
            if fewer.length == windows.length and fewer.hiss.mean() < 0.6 * windows.hiss.mean():
                found.signal, windows = quieter, fewer
                found.pace = find_pace(quieter, self._rate_hz, driven=bool(self._raw.fits))
                noisy &= windows.hiss > 2 * HARMFUL_HISS * size
        rest = (
            windows.hiss[sound & ~noisy] if noisy.sum() < sound.sum() / 2 else windows.hiss[sound]
        )
        found.hiss = float(np.sqrt(np.mean(np.square(rest, dtype=np.float64))))
        found.hiss_share = found.hiss / size
        if self._drives is None:
            return
        found.is_noisy = found.hiss_share > HARMFUL_HISS
        if noisy.any() and not found.is_noisy:
            self._faults["noise left"] = windows.where(noisy)
            if not is_enough(self._unsound(pace), pace):
                del self._faults["noise left"]
                found.is_noisy, found.hiss_share = True, float(windows.hiss[noisy].mean()) / size

    def _without_oscillation(self, found: Soundness) -> Soundness:
        signal = self._whole
        if self._faults.keys() & {"not finite", "clipped"}:
            flag = self._worst_fault()
        elif line_hz := self._glance.interference_hz:
            flag = Flag("flat", f"is flat, but for interference at {line_hz:.3g} Hz")
        elif self._drives is None and (signal != signal[:1]).any():
            flag = Flag("not oscillating", "shows no oscillation that stands out of the noise")
        elif len(signal) > 40 and (_is_white(signal) or not self._glance.believes(signal)):
            flag = Flag("flat", "is flat")
        else:
            cycles, seconds = FEWEST_CYCLES + 1, len(signal) / self._rate_hz
            text = f"shows no oscillation of {cycles} or more cycles in {seconds:.4g} s"
            flag = Flag("not oscillating", text)
        found.flags.append(flag)
        return found

    def _worst_fault(self) -> Flag:
        in_samples = [kind for kind in self._faults if self._raw.share(kind)]
        kind = max(in_samples or self._faults, key=lambda kind: self._faults[kind].sum())
        return Flag(kind, f"{_FAULTS[kind]} {self._how_much(kind)}")

    def _how_much(self, kind: FlagKind) -> str:
        if kind == "not finite":
            return f"({round(self._raw.share(kind) * self._raw.samples):,})"
        if kind == "clipped":
            return f"in {percent(self._raw.share(kind))} of its samples"
        share = float(self._faults[kind].mean())
        return "throughout" if share == 1 else f"for {percent(share)} of the time"


def _is_white(signal: Floats32) -> bool:
    shifted = (signal - signal[0]).astype(np.float64)
    return bool(np.diff(shifted, prepend=0).std() >= _WHITE * shifted.std())
