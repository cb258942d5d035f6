"""Starting real drivers, and comparing what they leave."""

import os
import subprocess
import sys
import time
from pathlib import Path

import psutil
import xarray as xr

COSTS = ["runtime", "check_runtime", "cpu_time", "memory"]
TESTS = Path(__file__).parent


def start(study, store, *options, before=""):
    program = before + "from tdpsf.cli import main; main()"
    arguments = [sys.executable, "-c", program, "run", study, "-o", store, *options]
    return psutil.Popen(arguments, stderr=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True)


def await_start(driver):
    """Its first count of the cases comes once the store is ready. Warnings may come before."""
    assert any(" cases, " in line for line in driver.stderr), "the driver ended before it began"


def until(condition, seconds=120):
    """The first true value of `condition`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return value


def held(file):
    """Overrides for one case. While `file` exists, the case waits past t = 70, and writes a byte to it."""

    def gate(rho, t):
        if t > 50 and Path(file).exists():
            time.sleep(0.1)  # Long enough for a checkpoint to fall due.
        while t > 70 and Path(file).exists():
            os.truncate(file, 1)
            time.sleep(0.1)
        return rho

    return {"v": [1], "equation.potential": "-sech(x)", "time.end": 100, "observables.gate": gate}


def held_near(file, value):
    """Overrides for a search in `k`. While `file` exists, a probe within 0.02 of `value` waits."""

    def gate(rho, k):
        while abs(k - value) < 0.02 and Path(file).exists():
            time.sleep(0.1)
        return rho

    return {"observables.gate": gate}


def assert_same_results(found, expected, atol=1e-12):
    assert set(found) == set(expected)
    texts = [name for name in expected if expected[name].dtype.kind not in "fc"]
    xr.testing.assert_equal(found[["status", "checked"]], expected[["status", "checked"]])
    xr.testing.assert_allclose(*(d.drop_vars(COSTS + texts) for d in (found, expected)), rtol=0, atol=atol)
