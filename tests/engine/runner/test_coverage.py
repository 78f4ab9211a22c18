import pytest

from tests.acceptance.coverage import ROUTES, coverage


@pytest.mark.parametrize("route", ROUTES)
def test_intervals_hold_the_truth_95_times_in_100(route):
    pixels, _, _ = coverage(route, "gamma", 20)
    assert 0.93 <= pixels <= 0.97
