from itertools import pairwise

import numpy as np
import pytest

from tdpsf_core.stepping.schedule import Schedule


@pytest.mark.parametrize("seed", range(20))
def test_legs_land_on_samples_and_keep_both_bounds(seed):
    random = np.random.default_rng(seed)
    dt, interval = 10 ** random.uniform(-2, 0, 2)
    schedule, now, filtered = Schedule(dt, interval), 0.0, 0.0
    for start, end in pairwise([0.0, *np.cumsum(10 ** random.uniform(-3, 0.5, 12))]):
        for t, h, steps, then_filter in schedule.legs(start, end):
            assert t == pytest.approx(now, abs=1e-13)
            assert h <= dt * (1 + 1e-8)
            now = t + h * steps
            assert now - filtered <= interval * (1 + 1e-8)
            filtered = now if then_filter else filtered
        assert now == pytest.approx(end, abs=1e-13)


def test_decimal_settings_give_the_counts_that_were_meant():
    schedule = Schedule(0.025, 0.1)
    legs = [leg for span in pairwise(np.linspace(0, 120, 401)) for leg in schedule.legs(*span)]
    assert len(legs) == 1200
    assert len({(leg.h, leg.steps, leg.then_filter) for leg in legs}) == 1
