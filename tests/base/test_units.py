import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from labsync.base import units
from labsync.base.units import format_duration, format_quantity, parse_quantity


@pytest.mark.parametrize(
    ("typed", "dimension", "value"),
    [
        ("50mV", units.VOLTAGE, 0.05),
        ("0.05 V", units.VOLTAGE, 0.05),
        ("0,05 v", units.VOLTAGE, 0.05),
        (" 50\u00a0MV ", units.VOLTAGE, 0.05),
        ("−5e4 µV", units.VOLTAGE, -0.05),
        ("6.9 kohm", units.RESISTANCE, 6900),
        ("6.9 k\u2126", units.RESISTANCE, 6900),
        ("6900 Ohms", units.RESISTANCE, 6900),
        ("1 MΩ", units.RESISTANCE, 1e6),
        ("20 min", units.TIME, 1200),
        ("2 kHz", units.FREQUENCY, 2000),
        ("10 °C", units.TEMPERATURE, 10),
    ],
)
def test_quantities_as_people_type_them(typed, dimension, value):
    assert parse_quantity(typed, dimension) == value


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        (0.05, "has no unit"),
        ("50", "has no unit"),
        ("50 mA", "not a unit of potential"),
        ("nan V", "is not a potential"),
        ("1e999 V", "not a unit"),
        ("1,100 V", "decimals or thousands"),
        ("10² mV", "not a unit"),
        (True, "is not a potential"),
    ],
)
def test_what_is_unclear_is_refused(typed, message):
    with pytest.raises(ValueError, match=message):
        parse_quantity(typed, units.VOLTAGE)


@given(st.floats(1e-7, 1e7), st.sampled_from([units.VOLTAGE, units.TIME, units.RESISTANCE]))
def test_a_formatted_quantity_reads_back(value, dimension):
    assert parse_quantity(format_quantity(value, dimension), dimension) == pytest.approx(
        value, 1e-5
    )


def test_few_digits_need_no_exponent():
    shown = [format_quantity(value, units.CURRENT, 2) for value in (1.53e-4, 9.99e-4, 2.04e-5)]
    assert shown == ["150 µA", "1 mA", "20 µA"]


def test_a_clock_time_names_its_day_unless_that_is_today():
    now = time.mktime((2025, 3, 4, 22, 0, 0, 0, 0, -1))
    assert [units.format_clock(now + 3600 * hours, now) for hours in (1, 3, -23, 50)] == [
        "23:00", "01:00 tomorrow", "23:00 yesterday", "00:00 on 2025-03-07",
    ]  # fmt: skip


def test_durations():
    assert list(map(format_duration, [5, 60, 90, 3599.9, 7170, 18900])) == [
        "5 s", "1 min", "1 min 30 s", "1 h", "2 h", "5 h 15 min",
    ]  # fmt: skip
