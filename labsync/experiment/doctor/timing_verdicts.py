"""From a rig's timing to what a person should set."""

import math

from labsync.base.units import TIME, format_quantity
from labsync.rig.checks import Check, Status
from labsync.rig.daq.timing import Timing
from labsync.rig.profile import Profile

#: Of the write lead.
_LEAST_MARGIN = 0.25
#: A shorter watch has hardly met the stalls that a long run will.
_TELLING_WATCH_S = 60.0


def judge_timing(timing: Timing, margin_s: float, profile: Profile) -> list[Check]:
    return [_sampling(timing), _margin(margin_s, profile), _feedback(timing, profile)]


def advised_feedback_delay_s(timing: Timing) -> float | None:
    delay_s = timing.feedback_delay_s
    return delay_s if delay_s is None or timing.watched_s >= _TELLING_WATCH_S else 2 * delay_s


def _sampling(timing: Timing) -> Check:
    first, last = (_time(end(timing.converted_after_s)) for end in (min, max))
    how = f"Each sample is the mean of {timing.oversampling} conversions"
    if timing.oversampling == 1:
        how = "Each sample is one conversion, so harmonics of the mains can alias to 0 Hz"
    when = f"The inputs are converted {first} to {last} after each tick of the clock"
    return Check("Sampling", "ok", f"{how}. {when}.")


def _margin(margin_s: float, profile: Profile) -> Check:
    lead_s = profile.daq.write_lead
    found = f"At worst, {_time(max(margin_s, 0))} of the {_time(lead_s)} written ahead was left."
    if margin_s >= _LEAST_MARGIN * lead_s:
        return Check("Margin", "ok", found)
    wanted_s = min(math.ceil(round(20 * (lead_s - margin_s), 6)) / 10, 5)
    status: Status = "warning" if margin_s > 0 else "failed"
    cure = f'Close other programs, or set [daq] write_lead = "{wanted_s:g} s".'
    return Check("Margin", status, f"{found} {cure}")


def _feedback(timing: Timing, profile: Profile) -> Check:
    """Never a failure, since resistors need none of it."""
    delay_s, advised_s = timing.feedback_delay_s, advised_feedback_delay_s(timing)
    if delay_s is None or advised_s is None:
        return Check("Feedback", "warning", "No short delay held. Couple with resistors.")
    found = f"A delay of {_time(delay_s)} held for {_time(timing.watched_s)}"
    found += ", by hardware-timed single point." if timing.feedback_samples == 1 else "."
    stated_s = profile.daq.feedback_delay
    if stated_s is not None:
        found += f" The profile says {_time(stated_s)}."
    if stated_s is None or stated_s < advised_s:
        found += f' To couple by feedback, set [daq] feedback_delay = "{1e3 * advised_s:g} ms".'
    if advised_s > delay_s:
        found += " Long runs meet longer stalls: --watch 10min tells more."
    too_short = stated_s is not None and stated_s < delay_s * (1 - 1e-6)
    return Check("Feedback", "warning" if too_short else "ok", found)


def _time(seconds: float) -> str:
    return format_quantity(seconds, TIME, 3)
