import pytest


def slow_for(names, *slow):
    """`names` as a test's parameters, of which those in `slow` are left to `make test-long`."""
    assert set(slow) <= set(names)
    return [pytest.param(name, marks=[pytest.mark.slow] * (name in slow)) for name in names]
