"""The service's own small statistics, against the standard library's."""

import statistics

import pytest
from hypothesis import given
from hypothesis import strategies as st

from batteryd.model.numbers import least_squares, mean, median

VALUES = st.lists(st.floats(-1e4, 1e4), min_size=2, max_size=30)


@given(VALUES)
def test_the_mean_and_the_median(values):
    assert mean(iter(values)) == statistics.fmean(values)
    assert median(iter(values)) == statistics.median(values)


@given(VALUES)
def test_the_line_through_points(values):
    points = [(k * k, value) for k, value in enumerate(values)]
    expected = statistics.linear_regression(*zip(*points, strict=True))
    assert least_squares(points) == pytest.approx(tuple(expected), abs=1e-6)
