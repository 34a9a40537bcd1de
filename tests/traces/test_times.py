"""Dates, clock times, and clocks that step."""

from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from batteryd.model.errors import UserError

BEFORE_MIDNIGHT = 1_772_409_540  # 2026-03-01 23:59:00 UTC


def at(*times, name="timestamp"):
    return f"{name};voltage\n" + "".join(f"{time};3.8\n" for time in times)


@pytest.mark.parametrize(
    "times",
    [
        ("2026-03-01T23:59:00Z", "2026-03-02T00:01:00.000Z"),
        ("2026-03-02 00:59:00+01:00", "2026-03-02 02:01:00 +0200"),
        ("2026-03-01 23:59:00,000", "2026-03-02 00:01:00,000"),
        ("2026/03/01 23:59", "2026/3/2 0:01"),
        ("01.03.2026 23:59:00", "02.03.2026 00:01:00"),
        ("01/03/2026 23:59:00", "02/03/2026 00:01:00"),
        ("3/1/26 11:59:00 PM", "3/2/26 12:01:00 AM"),
        ("26-03-01 23:59:00", "26-03-02 00:01:00"),
        ("01-Mar-2026 23:59:00", "2 March 2026, 00:01:00"),
        ("Sun Mar  1 23:59:00 UTC 2026", "Mon Mar  2 00:01:00 UTC 2026"),
        ("2026-03-01_23-59-00", "2026-03-02_00-01-00"),
        ("20260301235900", "20260302000100"),
        ("202603012359", "202603020001"),
        ("2026-03-01_23-59", "2026-03-02_00-01"),
        ("2026/3/1 23:59:0", "2026/3/2 0:1:0"),
        ("01/03/2026 11:59:00 p.\xa0m.", "02/03/2026 12:01:00 a. m."),
        ("1772409540", "1772409660"),
        ("1772409540000", "1772409660000"),
        ("1772409540000000000", "1772409660000000000"),
        ("46082.99930556", "46083.00069444"),
    ],
)
def test_a_date_in_any_form_is_unix_time(read, times):
    log = read(at(*times))
    assert log.times == pytest.approx([BEFORE_MIDNIGHT, BEFORE_MIDNIGHT + 120], abs=0.01, rel=0)
    assert "warning" not in log.said


@pytest.mark.parametrize(
    ("name", "times"),
    [
        ("Time", ("23:59:00", "00:01:00")),
        ("Time", ("11:59 AM", "12:01 PM")),
        ("Time", ("58:30.5", "60:30.5")),
        ("Time (mm:ss)", ("00:00", "02:00")),
        ("Time (hh:mm:ss)", ("25:19:08.386", "25:21:08.386")),
        ("elapsed", ("23:59:00", "1 day, 0:01:00")),
        ("Time (min)", ("1", "3")),
        ("millis", ("1000", "121000")),
        ("Uhrzeit", ("10:00:00", "10:02:00")),
        ("Date;Time", ("01/03/2026;23:59:00", "02/03/2026;00:01:00")),
        ("Time;Date", ("23:59:00;2026-03-01", "00:01:00;2026-03-02")),
        ("date", ("Sun Mar 29 01:59:00 CET 2026", "Sun Mar 29 03:01:00 CEST 2026")),
    ],
)
def test_two_minutes_by_any_clock(read, name, times):
    log = read(at(*times, name=name))
    assert log.elapsed == [0, 120] and "warning" not in log.said


def test_a_date_in_its_own_column_counts_the_days(read):
    log = read(at("2026-03-01;10:00:00", "2026-03-03;10:00:00", name="Date;Time"))
    assert log.elapsed == [0, 2 * 86_400] and 'time from "Date" and "Time"' in log.said


def test_the_user_says_whether_the_day_comes_first(read):
    log = at("01/02/2026 09:00", "05/04/2026 09:00")
    with pytest.raises(UserError, match="with the day or the month first"):
        read(log)
    assert read(log, "time_dmy=timestamp").elapsed == [0, 63 * 86_400]
    assert read(log, "time_mdy=timestamp").elapsed == [0, 122 * 86_400]


def test_after_a_step_back_the_time_goes_on(read):
    log = read(at(1_772_409_000, 1_772_409_060, 1_772_405_520, 1_772_405_580))
    assert log.elapsed == [0, 60, 120, 180]
    assert 'line 4: timestamp goes back from "1772409060" to "1772405520"' in log.said


def test_a_clock_that_is_set_right_again_is_followed_again(read):
    assert read(at(5000, 5010, 20, 30, 5100, 5110)).times == [5000, 5010, 5020, 5030, 5100, 5110]


def test_a_clock_that_starts_in_1970(read):
    log = read(
        at("1970-01-01 00:00:20", "1970-01-01 00:00:30", "2026-03-01 10:00", "2026-03-01 10:01")
    )
    assert log.elapsed == [0, 10, 20, 80] and "line 4: timestamp leaps" in log.said


def test_a_long_pause_over_midnight_is_told(read):
    log = read(at("21:59:00", "22:00:00", "06:00:00"))
    assert log.elapsed == [0, 60, 28_860] and "taken for the next day" in log.said


def test_a_clock_too_coarse_for_its_rows_is_told(read):
    log = read(at(*["1/3/2026 10:00"] * 6, *["1/3/2026 10:01"] * 6))
    assert "most rows have the same timestamp as the one before" in log.said


def test_rows_in_the_wrong_order_are_refused(read):
    with pytest.raises(UserError, match="the oldest first"):
        read(at("10:02:00", "10:01:00", "10:00:00"))
    with pytest.raises(UserError, match="line 4: the time goes back for cell 1"):
        read("time_s,voltage_v,cell\n0,4,0\n9,4,0\n0,4,1\n9,4,1\n", cells=2)


@given(st.lists(st.integers(0, 10_000), max_size=20))
def test_time_never_goes_back_and_no_row_is_lost(read, clock):
    clock += range(10_001, 10_022)
    times = read(at(*clock, name="time_s")).times
    assert len(times) == len(clock) and all(a <= b for a, b in pairwise(times))
    assert times == clock or clock != sorted(clock)
