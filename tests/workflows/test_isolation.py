"""A case that goes wrong takes no other with it."""

import os
import shutil
import signal
import time
from contextlib import contextmanager
from types import SimpleNamespace

import dask.config
import numpy as np
import pytest
from distributed import Client, LocalCluster

import tdpsf
from tdpsf.dispatch import supervisor
from tdpsf.store.location import beside

SPEEDS = list(range(6, 26))


def with_fault(fault):
    """A study of quick cases, which are batched. One of them meets `fault` midway."""

    def potential(t, v):
        if v == 17 and np.max(t) > 0.05:
            fault()
        return 0.0

    return {
        "parameters": {"v": SPEEDS},
        "equation": {"initial": "exp(-x**2/2 + 1j*v*x/10)", "potential": potential},
        "grid": {"interior": 8, "half_width": 25.6, "dx": 0.2},
        "time": {"end": 0.1, "dt": 0.01, "samples": 2},
    }


def only_failure(dataset):
    assert dataset.status.values.tolist() == ["failed" if v == 17 else "ok" for v in SPEEDS], (
        dataset.message.values
    )
    return dataset.message.sel(v=17).values.item()


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (lambda: 1 / 0, "ZeroDivisionError"),
        (lambda: os.kill(os.getpid(), signal.SIGSEGV), "crashed: its process was killed by SIGSEGV"),
        (lambda: np.zeros(2**55), "out of memory"),
        pytest.param(
            lambda: [np.ones(2**27), time.sleep(60)],
            "out of memory: it passed its limit of 600",
            marks=pytest.mark.slow,
        ),
    ],
)
def test_only_the_case_at_fault_fails(store, client, fault, cause):
    dataset = tdpsf.run(with_fault(fault), store, client=client, memory_limit="600MiB", progress=False)
    assert only_failure(dataset).startswith(cause)


@pytest.mark.slow
def test_a_case_that_hangs_is_killed(store, tmp_path, monkeypatch):
    (minutes := tmp_path / "minutes").touch()

    def hang():
        while True:
            with minutes.open("a") as file:
                file.write(".")
            time.sleep(0.01)

    # Time races while that case hangs, so the limit is one that no other reaches on a busy machine.
    clock = SimpleNamespace(monotonic=lambda: time.monotonic() + 60 * minutes.stat().st_size)
    monkeypatch.setattr(supervisor, "time", clock)
    dataset = tdpsf.run(with_fault(hang), store, workers=1, time_limit=600, progress=False)
    assert only_failure(dataset).startswith("out of time")


@contextmanager
def restarting_worker(threads, allowed_failures):
    options = {"host": "127.0.0.1", "dashboard_address": None, "memory_limit": 0, "silence_logs": 50}
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0", "allowed_failures": allowed_failures}
    with (
        # Else the cluster closes a worker for good if, 15 s after one death, it is restarting after another.
        dask.config.set({"distributed.deploy.lost-worker-timeout": "1 day"}),
        LocalCluster(n_workers=1, threads_per_worker=threads, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.mark.slow
def test_a_case_that_kills_its_worker_is_told_from_those_beside_it(store):
    with restarting_worker(threads=2, allowed_failures=0) as client:
        study = with_fault(lambda: [os.kill(os.getppid(), signal.SIGKILL), time.sleep(60)])
        dataset = tdpsf.run(study, store, client=client, progress=False)
    assert only_failure(dataset).startswith("crashed: its worker died")


@pytest.mark.slow
def test_a_process_that_is_killed_as_it_starts_costs_no_large_box(store, tmp_path, monkeypatch):
    first = str(tmp_path / "first")
    dies_once = f"import os; os.path.exists({first!r}) or [os.mkdir({first!r}), os.kill(os.getpid(), 9)]; "
    monkeypatch.setattr(supervisor, "_PROGRAM", dies_once + supervisor._PROGRAM)
    monkeypatch.setattr("tdpsf.dispatch.connect.start_processes", lambda count: None)  # A task starts it.
    changes = {"v": [6], "reference.large_box": 2}
    dataset = tdpsf.run(with_fault(None), store, workers=1, overrides=changes, progress=False)
    assert dataset.reference_status.values.tolist() == ["trusted"]


@pytest.mark.slow
def test_a_box_that_went_with_its_worker_has_more_than_one_try(store, tmp_path):
    references, worker, box = beside(store, "references"), tmp_path / "worker", tmp_path / "box"

    def fault():
        if worker.exists() and not box.exists():  # The box is being computed again.
            box.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        if not worker.exists() and len(list(references.glob("*"))) == 2:  # The case has begun.
            worker.touch()
            shutil.rmtree(references)
            os.kill(os.getppid(), signal.SIGKILL)
            time.sleep(60)

    with restarting_worker(threads=1, allowed_failures=3) as client:
        changes = {"v": [17], "reference.large_box": 2}
        dataset = tdpsf.run(with_fault(fault), store, client=client, overrides=changes, progress=False)
    assert box.exists()
    assert dataset.reference_status.values.tolist() == ["trusted"], dataset.reference_message.values


@pytest.mark.slow
def test_a_case_goes_on_from_its_time_limit_once_that_is_raised(packet, store, client, tmp_path):
    study = packet("[reference]\nlarge_box = 2\n")
    overrides = {"v": [6], "equation.initial": "exp(-x**2/2)", "equation.nonlinearity": "-rho"}
    overrides["time.dt"] = 1e-4

    def run(path, **options):
        return tdpsf.run(study, path, client=client, overrides=overrides, progress=False, **options).load()

    # This one goes first, so that no compiling counts against the limit. No machine takes 40,000 steps in it.
    undisturbed = run(tmp_path / "calm.zarr")
    limited = run(store, time_limit=0.01)
    assert limited.status.values.tolist() == ["failed"]
    assert "raise --time-limit" in limited.message.sel(v=6).item()
    assert len(list(beside(store, "checkpoints").iterdir())) == 3  # The case, its box and the box's check.
    resumed = run(store, retry_failed=True)
    for name in ("psi", "error"):
        np.testing.assert_allclose(resumed[name], undisturbed[name], rtol=0, atol=1e-10)
    assert not beside(store, "checkpoints").exists()
