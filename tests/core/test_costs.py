"""What a run says of its cost and its progress."""

import time
import tracemalloc

import numpy as np
import pytest

from tdpsf_core import STEPPERS, Absorber, Equation, Framelet, Grid, Nested, Periodic, Projection, solve
from tdpsf_core.backend import Ledger, held


def run(boundary, observers, **options):
    return solve(
        lambda r: np.exp(-(r**2)),
        Equation(potential=lambda r: 0.1 * np.exp(-(r**2))),
        Grid(4, 16, 0.25, 2),
        [0, 2, 4],
        dt=0.05,
        boundary=boundary,
        stepper=STEPPERS[2],
        tolerance=1e-3,
        on_alarm="flag",
        observers=observers,
        keep_psi=False,
        **options,
    )


def traced_arrays(snapshot):
    arrays = tracemalloc.DomainFilter(True, np.lib.tracemalloc_domain)
    return sum(trace.size for trace in tracemalloc.take_snapshot().filter_traces([arrays]).traces)


def test_an_array_counts_once_and_only_while_it_lives():
    shared, ledger = np.zeros(100), Ledger()
    with ledger.open():
        for array in (shared[:1], shared[::2], np.zeros(10)):
            held(array)
    del array
    assert ledger.nbytes == 800


def reported_and_traced(boundary):
    run(boundary, {})  # Whatever is compiled or imported on first use is no part of a run.
    tracemalloc.start()
    try:
        solution = run(boundary, {"traced": traced_arrays})
    finally:
        tracemalloc.stop()
    return solution.memory, solution.observed["traced"][-1]


@pytest.mark.slow
def test_the_memory_is_what_tracemalloc_sees_of_arrays():
    # Arrays along a single axis are not counted.
    reported, traced = reported_and_traced(Periodic())
    small = traced - reported
    assert abs(small) < 0.01 * traced
    for boundary in (Absorber(), Framelet(), Projection(), Nested()):
        reported, traced = reported_and_traced(boundary)
        assert reported + small == pytest.approx(traced, rel=0.01), boundary


def test_progress_follows_the_run_and_can_end_it():
    seen = []
    run(Periodic(), {}, progress=seen.append)
    times, attempts, runtimes = np.transpose(seen)
    assert times[-1] == pytest.approx(4)
    assert len(seen) > 4
    assert (np.diff([times, runtimes]) >= 0).all()
    assert set(attempts) == {1}
    with pytest.raises(ZeroDivisionError):
        run(Periodic(), {}, progress=lambda progress: 1 / 0)


def test_the_clock_leaves_out_the_set_up_and_the_observers(monkeypatch):
    now = [0]

    def read_clock():
        now[0] += 1
        return now[0]

    def slow_observer(snapshot):
        now[0] += 1000

    monkeypatch.setattr(time, "process_time", read_clock)
    assert run(Periodic(), {"slow": slow_observer}).cpu_time == 2  # One tick between each two samples.
