"""The times on a chart's axis are round, whatever the clock did."""

import time
from datetime import datetime
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from batteryd.cli.history.axis import TimeAxis

HOUR_MS = 3_600_000


@pytest.fixture(autouse=True)
def in_adelaide():
    """Half an hour off UTC's hours, with a summer time from October's first Sunday."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TZ", "ACST-9:30ACDT,M10.1.0,M4.1.0/3")
        time.tzset()
        yield
    time.tzset()


def date(text):
    return datetime.fromisoformat(text).timestamp()


def labels(axis, most=5):
    return [label for _, label in axis.ticks(most)]


@pytest.mark.parametrize(
    ("first", "last", "expected"),
    [
        ("2026-03-01 14:07:03", "2026-03-01 14:07:44", [f"14:07:{s}" for s in (10, 20, 30, 40)]),
        ("2026-03-01 14:07", "2026-03-01 15:01", ["14:15", "14:30", "14:45", "15:00"]),
        ("2026-03-01 14:07", "2026-03-02 13:11", ["18:00", "2 Mar", "06:00", "12:00"]),
        ("2026-10-03 14:07", "2026-10-04 13:11", ["18:00", "4 Oct", "06:00", "12:00"]),
        ("2026-03-01 14:07", "2026-03-26 09:00", ["2 Mar", "9 Mar", "16 Mar", "23 Mar"]),
        ("2026-01-20 14:07", "2026-04-11 09:00", ["Feb 2026", "Mar 2026", "Apr 2026"]),
        ("2026-03-01 14:07", "2035-01-11 09:00", ["2028", "2030", "2032", "2034"]),
    ],
)
def test_ticks_fall_on_round_local_times(first, last, expected):
    axis = TimeAxis(777, 777 + round((date(last) - date(first)) * 1000))
    axis.note(777, date(first))
    assert labels(axis) == expected


def test_each_part_is_labelled_by_the_clock_of_its_time():
    axis = TimeAxis(0, 4 * HOUR_MS)
    axis.note(0, None)
    axis.note(2 * HOUR_MS, date("2026-03-01 14:15"))
    assert labels(axis) == ["+0:00", "+1:00", "+2:00", "16:00"]
    assert axis.ticks(5)[-1].share == pytest.approx(3.75 / 4)


@pytest.mark.parametrize("speed", [2, 60, 1000])
def test_a_hurried_simulation_is_labelled_by_its_own_time(speed):
    axis = TimeAxis(0, HOUR_MS)
    for ms in range(0, HOUR_MS, 70_000):
        axis.note(ms, date("2026-03-01 14:14:30") + ms / 1000 / speed)
    assert labels(axis) == ["+0:00", "+0:15", "+0:30", "+0:45", "+1:00"]


def test_a_clock_that_is_corrected_now_and_then_still_gives_the_labels():
    axis = TimeAxis(0, 4 * HOUR_MS)
    for hours in range(4):
        axis.note(hours * HOUR_MS, date("2026-03-01 14:30") + hours * 3540)
    assert labels(axis) == ["15:00", "16:00", "17:00", "18:00"]


@given(
    st.integers(0, 10**11),
    st.lists(st.tuples(st.floats(0, 1), st.none() | st.floats(1e9, 2e9)), min_size=1),
    st.integers(2, 16),
)
def test_ticks_stay_on_the_axis_and_apart_however_the_clock_jumps(length_ms, settings, most):
    axis = TimeAxis(0, length_ms)
    for share, then in sorted(settings, key=lambda setting: setting[0]):
        axis.note(int(share * length_ms), then)
    shares = [share for share, _ in axis.ticks(most)]
    assert all(0 <= share <= 1.001 for share in shares)
    assert all(b - a >= 0.79 / most for a, b in pairwise(shares))
