"""The memory of the driver, of a dry run's forecast, and of a local run's cases together."""

import itertools
import pickle
import shutil
import subprocess
import sys
import threading
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import tomli_w
from runs import until

import tdpsf
from tdpsf.api import checked_plan
from tdpsf.dispatch import admission
from tdpsf.forecast.forecast import forecast
from tdpsf.reference.reference import box_runs
from tdpsf.store.location import beside
from tdpsf.tasks.footprint import Footprints

# A dry run counts its own process's memory, so it must not run in the tests'.
DRY_RUN = """
import pathlib, pickle, sys
from tdpsf.api import checked_plan
from tdpsf.forecast.forecast import forecast
file, store = map(pathlib.Path, sys.argv[1:])
sys.stdout.buffer.write(pickle.dumps(forecast(store, checked_plan(file, {}))))
"""
# The driver, and then its largest solver process, in kilobytes. Its own ru_maxrss starts at its parent's.
MEASURED_RUN = """
import resource, sys, tdpsf
assert tdpsf.run(*sys.argv[1:], progress=False).setting_levels > 1
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def cube(**grid):
    return {
        "equation": {"initial": "exp(-r^2)"},
        "grid": {"interior": 10, "dimensions": 3} | grid,
        "time": {"end": 10, "samples": 3},
    }


def test_the_driver_builds_no_grid():
    study = cube(half_width=12.8, dx=0.1)
    tracemalloc.start()
    try:
        checked_plan(study, {})
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 2 * 256**3  # An eighth of one wave.
    with pytest.raises(tdpsf.StudyError, match="potential: is not finite at x = 0"):
        checked_plan(study, {"equation.potential": "1/r"})


@pytest.mark.slow
@pytest.mark.parametrize("shared", [True, False], ids=["by file", "through Dask"])
def test_the_driver_holds_at_most_two_large_results(store, client, shared):
    folder = str(beside(store, "results"))

    def initial(x, k):
        if not shared:
            shutil.rmtree(folder, ignore_errors=True)
        return np.exp(1j * k * np.pi * x / 4)

    study = {
        "parameters": {"k": [1, 2, 3]},
        "equation": {"initial": initial},
        "grid": {"interior": 2048, "dx": 0.0625, "ends": "periodic"},
        "time": {"end": 1, "dt": 0.01, "samples": 101},
        "accuracy": {"check": False},
        "output": {"psi": "samples"},
    }
    tdpsf.run(study, store, client=client, overrides={"k": 1, "grid.interior": 4})  # For the imports.
    tracemalloc.start()
    try:
        where = {"workers": 3} if shared else {"client": client}
        results = tdpsf.run(study, store, overwrite=True, progress=False, **where)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    # Planning and Dask itself take a few megabytes.
    assert results.psi[0].nbytes < peak < 2 * results.psi[0].nbytes + 2**24
    some, k = results.isel(x=slice(None, None, 1001)), results.k * np.pi / 4
    assert abs(some.psi - np.exp(1j * (k * some.x - k**2 * some.t / 2))).max(skipna=False) < 1e-9
    assert not Path(folder).exists()


@pytest.mark.slow
@pytest.mark.compiled
@pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's count of the peak")
def test_a_dry_run_foresees_the_levels_of_a_free_packet(store, tmp_path):
    file = tmp_path / "cube.toml"
    file.write_text(tomli_w.dumps(cube(interior=4) | {"accuracy": {"tolerance": 1e-2, "refinements": 0}}))
    expected = pickle.loads(subprocess.check_output([sys.executable, "-c", DRY_RUN, file, store]))
    printed = subprocess.check_output([sys.executable, "-c", MEASURED_RUN, file, store])
    driver, solver = (1024 * int(word) for word in printed.split())
    assert 2 / 3 < expected.process_bytes / solver < 3 / 2
    assert 1 / 2 < expected.driver_bytes / driver < 2
    assert "The driver needs about" in str(expected)


@pytest.mark.slow
def test_a_dry_run_reports_a_probe_that_fails(packet, store):
    changes = {"v": [6, 7, 8], "equation.potential": "1 / (x^2 + (v - 7)^2)"}
    text = str(forecast(store, checked_plan(packet(), changes)))
    assert "too low: 1\n  v = 7: failed: equation.potential: is not finite at x = 0" in text


@pytest.mark.parametrize("settings", [{}, {"time.dt": 0.1, "grid.dx": 0.25}], ids=["converged", "shared"])
def test_a_large_box_is_foreseen_by_its_own_size(settings):
    def foreseen(factor):
        plane = {"grid.dimensions": 2, "reference.large_box": factor, "output.psi": "none"}
        plan = checked_plan(cube(), plane | settings)
        (case,) = plan.places
        return Footprints(plan.output).of(box_runs(case.reference)[0])

    assert 3.5 < foreseen(8) / foreseen(4) < 4.5


def test_cases_are_let_in_as_far_as_memory_holds_and_in_order(monkeypatch):
    monkeypatch.setattr(admission, "free_memory", lambda: 10 / admission.USABLE_SHARE)
    gate, entered, asked = admission.Admission(), [], set()

    def case(size):
        with gate.granted(size, lambda: asked.add(size) or True):
            entered.append(size)

    threads = {size: threading.Thread(target=case, args=(size,)) for size in (50, 1)}
    with gate.granted(4, lambda: True), gate.granted(5, lambda: True):
        for size, thread in threads.items():
            thread.start()
            until(lambda size=size: size in asked)
        assert not entered
    for thread in threads.values():
        thread.join()
    assert entered == [50, 1]


@pytest.mark.slow
def test_a_local_run_starts_no_more_cases_than_memory_holds(store, tmp_path, monkeypatch):
    log = tmp_path / "steps"

    def potential(x, t, n):
        if isinstance(t, float) and t > 0:
            with log.open("a") as steps:
                print(n, file=steps)
            time.sleep(0.02)
        return np.exp(-(x**2)) * np.cos(np.asarray(t))

    study = cube(half_width=16, dx=0.25, dimensions=2) | {"parameters": {"n": [1, 2]}}
    study["equation"]["potential"], study["time"] = potential, {"end": 1, "dt": 0.01, "samples": 2}
    plan = checked_plan(study, {})
    one = Footprints(plan.output).of(next(iter(plan.places)))
    monkeypatch.setattr(admission, "free_memory", lambda: 2 * one)
    log.write_text("")
    assert "failed" not in tdpsf.run(study, store, workers=2, progress=False).status.values
    assert len(list(itertools.groupby(log.read_text().split()))) == 2
