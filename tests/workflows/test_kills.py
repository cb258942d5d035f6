"""Studies on a separately started `dask scheduler` and `dask worker`, with processes killed at random."""

import json
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import pytest
import xarray as xr
from distributed import Client
from runs import assert_same_results, await_start, start

import tdpsf
from tdpsf.store.location import beside

DASK = Path(sys.executable).with_name("dask")
PRIVATE = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
# The driver kills itself as it opens the nth file in a folder: an onlooker could miss that moment.
KILL_WHILE_WRITING = """
import itertools, os, sys
opened = itertools.count(1)
def watch(event, arguments):
    if event == "open" and str(arguments[0]).startswith({folder!r}) and next(opened) == {nth}:
        os.kill(os.getpid(), 9)
sys.addaudithook(watch)
"""
# The values that each run has before it: enough to be at work while the kills fall.
BACKLOG = 16

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """The scheduler's address, and a client that only looks on."""
    file = tmp_path_factory.mktemp("dask") / "scheduler.json"
    commands = [
        ["scheduler", "--port", "0"],
        ["worker", "--nworkers", "2", "--nthreads", "1", "--memory-limit", "0"],
    ]
    started = [
        psutil.Popen([DASK, *command, *PRIVATE, "--scheduler-file", file], stderr=subprocess.DEVNULL)
        for command in commands
    ]
    try:
        with Client(scheduler_file=str(file), set_as_default=False) as onlooker:
            onlooker.wait_for_workers(2, timeout=120)
            yield json.loads(file.read_text())["address"], started[1]
    finally:
        family = [member for process in started for member in (process, *process.children(recursive=True))]
        for process in family:
            kill(process)
        psutil.wait_procs(started)


def kill(process):
    """Whether it was still there."""
    with suppress(psutil.NoSuchProcess):
        process.kill()
        return True
    return False


def processes(nanny, word):
    found = []
    for process in nanny.children(recursive=True):
        with suppress(psutil.Error):
            found += [process] * (word in " ".join(process.cmdline()))
    return found


def test_a_study_runs_on_a_separate_scheduler_and_workers(packet, store, cluster):
    with start(packet(exact=True), store, "--scheduler", cluster[0]) as driver:
        assert driver.wait(120) == 0
    assert tdpsf.open(store).error.max() < 1e-6


@pytest.mark.filterwarnings("error:.* is damaged")
def test_kills_at_random_moments_lose_nothing(packet, store, cluster, tmp_path):
    (address, nanny), random = cluster, np.random.default_rng(0)
    study = packet("[boundary.nested]\n[boundary.absorber]\n[reference]\nlarge_box = 2\nend = 0.5\n")
    # Cases of several lengths, in groups that share a large box.
    study.write_text(study.read_text().replace("[grid]", 'potential = "exp(-x**2)"\n[grid]'))
    runtimes, kills, runs, pending = None, 0, 0, 0

    def stored():
        return int((tdpsf.open(store).status != "pending").sum())

    while kills < 20:
        # Each run also extends the store, between the values that it has.
        runs += 1
        speeds = f"v={{start={6 + runs / 1000}, stop=8, num={max(2, BACKLOG - pending)}}}"
        options = ["--set", speeds, "--scheduler", address, "--checkpoint-every", "0.01"]
        larger = beside(store, "new")  # Where the second run builds the extended store.
        trap = KILL_WHILE_WRITING.format(folder=str(larger), nth=random.integers(20, 60))
        with start(study, store, *options, before=trap * (runs == 2)) as driver:
            if runs == 2:
                assert driver.wait() == -signal.SIGKILL
                assert larger.exists()
            else:
                await_start(driver)
                before = stored()
                while runs % 2 and stored() == before and driver.poll() is None:
                    time.sleep(0.3)
                # Two of each at most, as a case that dies three times is rightly given up.
                for word in random.permutation(["spawn_main", "child.main"] * 2):
                    time.sleep(random.uniform(0, 0.7))
                    if (victims := processes(nanny, word)) and driver.poll() is None:
                        kills += kill(victims[random.integers(len(victims))])
                time.sleep(random.uniform(0, 1))
                kill(driver)
        # Only the exit status tells whether the driver was killed, or had finished first.
        assert driver.returncode in (0, -signal.SIGKILL)
        kills += driver.returncode != 0
        dataset = tdpsf.open(store).load()
        done = dataset.status != "pending"
        for name in ("psi", "norm", "runtime", "t"):
            assert (dataset[name].notnull() | ~done).all()
        assert_kept(runtimes, runtimes := dataset.runtime.where(done))
        pending = int((~done).all("boundary").sum())

    finished = tdpsf.run(study, store, scheduler=address, progress=False).load()
    assert_kept(runtimes, finished.runtime)
    assert runtimes.count() > 0
    overrides = {"v": finished.v.values.tolist()}
    calm = tdpsf.run(study, tmp_path / "calm.zarr", scheduler=address, overrides=overrides, progress=False)
    assert_same_results(finished, calm.load())


def assert_kept(before, after):
    """No two runs of a case take the same time to the nanosecond."""
    if before is not None:
        xr.testing.assert_equal(after.sel(v=before.v).where(before.notnull()), before)
