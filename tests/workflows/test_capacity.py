"""How many cores the driver can keep busy."""

import math

import pytest

from tdpsf.dispatch.capacity import CASES_PER_SECOND, cores_fed


def test_a_driver_with_time_to_spare_is_limited_by_its_cost_for_each_case():
    assert cores_fed(work=15, cases=1500, busy=1, elapsed=15) == pytest.approx(0.01 * CASES_PER_SECOND)


def test_a_driver_that_is_always_busy_feeds_the_cores_that_were_at_work():
    assert cores_fed(work=12 * 15, cases=100, busy=15, elapsed=15) == pytest.approx(12)


@pytest.mark.parametrize(("work", "busy"), [(15, 1), (0, 1), (0, 15)])
def test_a_window_without_results_sets_no_limit(work, busy):
    assert cores_fed(work, cases=0, busy=busy, elapsed=15) == math.inf
