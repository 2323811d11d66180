import pytest

from labsync.rig.pace import Pace


@pytest.mark.parametrize("drift", [-200e-6, 0, 200e-6])
def test_it_catches_up_after_stalls_and_never_waits_for_more_than_one_row(drift):
    """Each exchange takes 7 ms, which row by row could never keep up with 5 ms samples."""
    now, done, period_s = 0.0, 0, 0.005 * (1 + drift)
    pace = Pace(200, 7, now=lambda: now)
    for exchange in range(20_000):
        rows = pace.rows()
        there_at = (done + rows) * period_s
        assert rows == 1 or there_at <= now + 1e-5
        now = max(now, there_at)
        pace.note(rows)
        now += (0.007 if exchange % 2000 < 1000 else 0.001) + 0.01 * (exchange % 97 == 0)
        assert now < (done + 7) * period_s
        done += rows
