"""Sweeps through a real Slurm. `make test-cluster` starts one around these tests."""

import os
import re
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from distributed import Client
from runs import assert_same_results, start, until
from typer.testing import CliRunner

import tdpsf
from tdpsf.cli import app
from tdpsf.store.location import beside

EXAMPLES = Path(__file__).parents[2] / "examples"


def slurm(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def jobs(state="all"):
    states = "PENDING,RUNNING" if state == "all" else state
    return slurm("squeue", "--noheader", "--format=%i", f"--states={states}").split()


@contextmanager
def impatient_driver(study, store, cluster_file):
    hurry = "from tdpsf.dispatch import jobs; jobs.POLL_SECONDS, jobs.STUCK_SECONDS = 0.5, 1.0; "
    with start(study, store, "--cluster", cluster_file, before=hurry) as driver:
        try:
            yield driver
        finally:
            if driver.poll() is None:
                driver.terminate()


@pytest.fixture
def cluster_file(tmp_path):
    def write(more=""):
        text = (EXAMPLES / "slurm.toml").read_text()
        for key, value in {"jobs": 2, "cores": 1, "memory": '"1GB"', "walltime": '"00:01:00"'}.items():
            text = re.sub(rf"(?m)^{key} = .*", f"{key} = {value}", text)
        path = tmp_path / "slurm.toml"
        path.write_text(f'{text}interface = "lo"\n{more}')
        return path

    yield write
    assert not jobs()


def test_a_sweep_outlives_a_cancelled_job_and_a_walltime(store, cluster_file, tmp_path):
    # The case at v = 1 sleeps through its steps until the file `hurry` exists, so it outlasts a walltime on
    # any machine. It notes when each job began to step it.
    script = tmp_path / "study.py"
    script.write_text(f"""
import os, sys, time, numpy as np, tdpsf

def potential(x, t, v):
    if v == 1 and isinstance(t, float) and t > 0 and "SLURM_JOB_ID" in os.environ:
        with open("{tmp_path}/times." + os.environ["SLURM_JOB_ID"], "a") as times:
            print(t, file=times)
        time.sleep(0 if os.path.exists("{tmp_path}/hurry") else 0.05)
    return np.exp(-x**2) * np.cos(np.asarray(t))

study = dict(
    parameters=dict(v=range(1, 13)),
    equation=dict(initial="exp(-x**2/2 + 1j*v*x/2)", potential=potential),
    grid=dict(interior=8, half_width=25.6, dx=0.1),
    time=dict(end="where(v == 1, 50, 2)", dt=0.01, samples=11),
)
tdpsf.run(study, sys.argv[1], cluster=sys.argv[2] or None)
""")

    def stepping():
        return sorted(int(file.suffix[1:]) for file in tmp_path.glob("times.*"))

    with subprocess.Popen([sys.executable, script, store, cluster_file()]) as driver:
        try:
            (cancelled,) = until(stepping)
            assert_only_tls(slurm("scontrol", "write", "batch_script", str(cancelled), "-"))
            until(lambda: list(beside(store, "checkpoints").glob("*.npz")))
            slurm("scancel", str(cancelled))
            timed_out = until(lambda: stepping()[1:])[0]
            until(lambda: "JobState=TIMEOUT" in slurm("scontrol", "show", "job", str(timed_out)), 200)
            (tmp_path / "hurry").touch()
            assert driver.wait(120) == 0
        finally:
            driver.terminate()

    # Each job went on from where the one before had saved. A run's set-up also reads the potential.
    _, second, third = (np.loadtxt(tmp_path / f"times.{job}") for job in stepping())
    early = 0.7 * np.median(second[-20:])
    assert np.unique(third[third < early]).size < 0.2 * early / 0.01
    subprocess.run([sys.executable, script, tmp_path / "calm.zarr", ""], check=True)
    assert_same_results(tdpsf.open(store).load(), tdpsf.open(tmp_path / "calm.zarr").load(), atol=1e-11)
    assert not (beside(store, "jobs") / "keys").exists()


def test_more_jobs_follow_once_the_cases_prove_slower_than_guessed(store, cluster_file, tmp_path):
    # By their settings these cases are tiny, but each waits until four jobs have begun one.
    script = tmp_path / "study.py"
    script.write_text(f"""
import glob, os, sys, time, numpy as np, tdpsf

def initial(x, v):
    if "SLURM_JOB_ID" in os.environ:
        open("{tmp_path}/began." + os.environ["SLURM_JOB_ID"], "w").close()
        while len(glob.glob("{tmp_path}/began.*")) < 4:
            time.sleep(0.1)
    return np.exp(-x**2/2 + 1j*v*x/8)

study = dict(
    parameters=dict(v=range(8)),
    equation=dict(initial=initial),
    grid=dict(interior=6, half_width=16, dx=0.25),
    time=dict(end=0.01, dt=0.005, samples=2),
)
tdpsf.run(study, sys.argv[1], cluster=sys.argv[2])
""")
    file = cluster_file()
    file.write_text(file.read_text().replace("jobs = 2", "jobs = 4").replace("00:01:00", "00:05:00"))
    with subprocess.Popen([sys.executable, script, store, file], stderr=subprocess.PIPE, text=True) as driver:
        try:
            errors = driver.communicate(timeout=200)[1]
        finally:
            driver.terminate()
    assert driver.returncode == 0, errors
    assert "the driver can feed only 3 of 4 jobs" in errors
    assert len(list(tmp_path.glob("began.*"))) == 4


def assert_only_tls(job_script):
    host, port = re.search(r" tls://([\d.]+):(\d+) ", job_script).groups()
    socket.create_connection((host, int(port))).close()
    with pytest.raises(OSError, match=r"Timed out|Connection reset"):
        Client(f"tcp://{host}:{port}", timeout=1, set_as_default=False)


def test_a_rejected_job_is_reported_at_once(packet, store, cluster_file):
    with start(packet(), store, "--cluster", cluster_file('queue = "missing"')) as driver:
        errors = driver.communicate(timeout=60)[1]
    assert driver.returncode == 2
    assert "sbatch refused a job: sbatch: error: invalid partition specified: missing" in errors
    assert not store.exists()


def test_jobs_that_cannot_start_a_worker_are_reported_with_their_log(packet, store, cluster_file):
    with impatient_driver(packet(), store, cluster_file('python = "/no/python"')) as driver:
        errors = driver.communicate(timeout=90)[1]
    assert driver.returncode == 1
    assert "/no/python: No such file" in errors


def test_nodes_that_cannot_see_the_store_are_refused(packet, store, cluster_file, tmp_path):
    # The worker runs where an empty file system covers the store's checkpoints.
    hidden = tmp_path / "hidden.sh"
    cover = f'mount -t tmpfs none {beside(store, "checkpoints")} && exec {sys.executable} "$@"'
    wait = f"until [ -d {beside(store, 'checkpoints')} ]; do sleep 0.1; done"
    hidden.write_text(f"#!/bin/sh\n{wait}\nexec unshare --mount sh -c '{cover}' sh \"$@\"\n")
    hidden.chmod(0o755)
    with start(packet(), store, "--cluster", cluster_file(f'python = "{hidden}"')) as driver:
        errors = driver.communicate(timeout=90)[1]
    assert driver.returncode == 2
    assert "all machines mount at the same path" in errors


def test_the_drivers_script_stops_its_jobs_and_queues_itself_again(packet, store, cluster_file, monkeypatch):
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.chdir(store.parent)
    endless = ["--set", "time.end=1e5", "--set", "equation.nonlinearity=rho"]
    command = [EXAMPLES / "driver.sbatch", packet(), "-o", store, "--cluster", cluster_file(), *endless]
    driver = slurm("sbatch", "--parsable", *command).strip()
    until(lambda: len(jobs("RUNNING")) == 3 and beside(store, "running").exists())
    slurm("scancel", "--batch", f"--signal={signal.SIGUSR1.value}", driver)
    until(lambda: jobs() == jobs("PENDING") == [driver], 60)
    slurm("scancel", driver)
    assert set(tdpsf.open(store).status.values) == {"pending"}


@pytest.mark.parametrize(
    ("directives", "reason"),
    [
        ('["--hold"]', "JobHeld(User|Admin)"),
        ('["--partition=short", "--time=1:00:00"]', "PartitionTimeLimit"),
    ],
)
def test_jobs_that_can_never_start_stop_the_run(packet, store, cluster_file, directives, reason):
    file = cluster_file(f"job_extra_directives = {directives}")
    with impatient_driver(packet(), store, file) as driver:
        errors = driver.communicate(timeout=90)[1]
    assert driver.returncode == 1
    assert re.search(rf"error: no job can ever start \(jobs: 2 PENDING \({reason}\)\)", errors)


def test_a_run_shows_why_it_waits_and_ends_cleanly(packet, store, cluster_file):
    def status():
        return CliRunner().invoke(app, ["status", str(store)]).stdout

    file = cluster_file('job_extra_directives = ["--begin=now+1hour"]')
    with impatient_driver(packet(), store, file) as driver:
        until(lambda: "jobs: 2 PENDING (BeginTime)" in status())
        held, late = jobs()
        # One job that can start is reason enough to wait.
        slurm("scontrol", "uhold", held)
        until(lambda: "1 PENDING (JobHeldUser)" in status())
        slurm("scontrol", "update", f"JobId={late}", "StartTime=now+3")
        errors = driver.communicate(timeout=90)[1]
    assert driver.returncode == 0
    assert "jobs: 2 PENDING (BeginTime)" in errors
    assert all(line.startswith("Free packet: ") for line in errors.splitlines()), errors
