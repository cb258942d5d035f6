"""By how much to change which setting, after an attempt has missed the tolerance."""

import math
from collections.abc import Mapping

import numpy as np

# The next attempt aims at this share of the tolerance for the time step, and that share for each other term.
STEP_AIM, OTHER_AIM = 0.4, 0.1
# The smallest terms are left alone while together they stay below this share.
LEFT_ALONE = 0.4
# The rules for the ticks have higher orders, but show them only once the ticks are dense.
TICK_ORDER = 6


def adjustments(
    terms: Mapping[str, float],
    cures: Mapping[str, str | None],
    tolerance: float,
    order: float,
    is_vouched: bool = False,
) -> dict[str, float]:
    """A factor for each of the `cures` that is needed; none if the terms without one are already too large.

    The resolution of a run that `is_vouched` foretells the check, and so needs less of a margin.
    """
    room = tolerance - sum(value for name, value in terms.items() if cures[name] is None)
    if room <= 0:
        return {}
    factors: dict[str, float] = {}
    spare = room * LEFT_ALONE
    for name, value in sorted(terms.items(), key=lambda term: term[1]):
        if (cure := cures[name]) is None:
            continue
        if cure != "dt" and cures["resolution"] and value < terms["resolution"] / 10:
            continue  # Aliased waves fly everywhere, so the boundary is judged once they are gone.
        aim = room * (STEP_AIM if cure == "dt" or (is_vouched and name == "resolution") else OTHER_AIM)
        spare -= value
        if spare < 0 and value > aim:
            factors[cure] = max(_factor(cure, value, aim, order), factors.get(cure, 1))
            if cure == "dx" and name != "resolution":
                # It is more points in the buffer that help, so a chosen box must not shrink with the spacing.
                factors["buffer"] = max(factors["dx"], factors.get("buffer", 1))
    if "dt" in factors and "dx" in factors and terms["resolution"] > 0.1 * terms["time_step"]:
        # Waves at the grid's limit spoil the measure of the step's error.
        factors["dt"] = min(factors["dt"], factors["dx"] ** 2)
    return factors


def _factor(cure: str, value: float, aim: float, order: float) -> float:
    if cure in ("dt", "ticks"):
        return max(1.1, math.pow(value / aim, 1 / (order if cure == "dt" else TICK_ORDER)))
    if cure == "core":
        return 2.0
    # These errors fall exponentially with the largest momentum, or with the width of the buffer.
    return float(np.clip(math.log(aim) / math.log(min(value, 0.5)), 1.2 if cure == "dx" else 1.35, 2.0))
