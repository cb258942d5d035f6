"""Batch systems other than Slurm, through stand-ins for their commands that print what the real ones do."""

import os
import re
import shlex

import pytest

import tdpsf
from tdpsf.dispatch import jobs
from tdpsf.dispatch.systems import SYSTEMS

SGE = """\
job-ID  prior   name       user         state submit/start at     queue          slots ja-task-ID
-------------------------------------------------------------------------------------------------
    410 0.55500 other      user         r     03/12/2025 17:20:17 all.q@node41      41
     41 0.00000 tdpsf      user         {:5} 03/12/2025 17:20:17                    8
"""
PBS = """\
Job id            Name             User              Time Use S Queue
----------------  ---------------- ----------------  -------- - -----
41.server         tdpsf            user                     0 {} workq
"""
LSF = """\
JOBID   USER    STAT  QUEUE      FROM_HOST   EXEC_HOST   JOB_NAME   SUBMIT_TIME
41      user    {:5} normal     login1         -        tdpsf      Mar 12 17:20
"""
MOAB = """\
blocked jobs-----------------------
JOBID              USERNAME      STATE PROCS     WCLIMIT            QUEUETIME

Moab.41                user {:>10}     8     4:00:00  Wed Mar 12 17:20:17
"""
OAR = """\
Job id     Name           User           Submission Date     S Queue
---------- -------------- -------------- ------------------- - ----------
41         tdpsf          user           2025-03-12 17:20:17 {} default
"""
SGE_ERROR = "job_number: 41\nerror reason    1:      03/12/2025 17:20:19 [5:9]: error: can't chdir to /gone\n"
PBS_NEVER = "Job Id: 41.server\n    comment = Can Never Run: Insufficient amount of resou\n\trce: ncpus\n"

# For each system: its commands to submit, list and cancel, and what the first prints.
COMMANDS = {
    "sge": ("qsub", "qstat", "qdel", 'Your job 41 ("tdpsf") has been submitted'),
    "pbs": ("qsub", "qstat", "qdel", "41.server"),
    "lsf": ("bsub", "bjobs", "bkill", "Memory limit is 2000 MB\nJob <41> is submitted to queue <normal>."),
    "moab": ("msub", "showq", "canceljob", "\nMoab.41"),
    "oar": ("oarsub", "oarstat", "oardel", "OAR_JOB_ID=41"),
    "htcondor": ("condor_submit", "condor_q", "condor_rm", "1 job(s) submitted to cluster 41."),
}
NEEDED = {"htcondor": 'disk = "1GB"\n', "oar": 'memory_per_core_property_name = "memcore"\n'}


def say(text):
    return f"printf '%s\\n' {shlex.quote(text)}"


@pytest.fixture
def run(tmp_path, monkeypatch, packet, store):
    """Run a study on stand-ins. They note the cancelled ids in the file `cancelled`."""
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(jobs, "POLL_SECONDS", 0.01)
    monkeypatch.setattr(jobs, "STUCK_SECONDS", 0.01)

    def install_and_run(kind, listing="", details="", keys="", changes=None, **bodies):
        submit, show, cancel, accepted = COMMANDS[kind]
        usual = {
            submit: say(accepted),
            show: f'if [ "$2" = 41 ]; then {say(details)}; else {say(listing)}; fi',
            cancel: 'echo "$@" >> cancelled',
        }
        for name, body in (usual | bodies).items():
            (tmp_path / name).write_text(f"#!/bin/sh\n{body}\n")
            (tmp_path / name).chmod(0o755)
        file = tmp_path / "cluster.toml"
        least = f'kind = "{kind}"\ncores = 8\nmemory = "16GiB"\nscheduler_options.host = "127.0.0.1"\n'
        file.write_text(least + NEEDED.get(kind, "") + keys)
        tdpsf.run(packet(), store, cluster=file, overrides=changes)

    return install_and_run


@pytest.mark.parametrize(
    ("kind", "listing", "details", "shown"),
    [
        ("sge", SGE.format("Eqw"), SGE_ERROR, "Eqw (03/12/2025 17:20:19 [5:9]: error: can't chdir to /gone)"),
        ("pbs", PBS.format("Q"), PBS_NEVER, "Q (Can Never Run: Insufficient amount of resource: ncpus)"),
        (
            "lsf",
            LSF.format("PSUSP"),
            " PENDING REASONS:\n Job was suspended;\n",
            "PSUSP (Job was suspended;)",
        ),
        ("moab", MOAB.format("BatchHold"), "", "BatchHold"),
        ("oar", OAR.format("H"), "", "H"),
        ("htcondor", "41.0 5 Failed to open 'log'", "", "Held (Failed to open 'log')"),
    ],
    ids=COMMANDS,
)
def test_a_job_that_can_never_start_stops_the_run(run, tmp_path, capsys, kind, listing, details, shown):
    with pytest.raises(ConnectionError, match=re.escape(f"no job can ever start (jobs: 1 {shown})")):
        run(kind, listing, details)
    assert f"jobs: 1 {shown}" in capsys.readouterr().err
    assert (tmp_path / "cancelled").read_text() in ("41\n", "41.0\n")


@pytest.mark.parametrize(
    ("kind", "listing", "details", "fate"),
    [
        ("slurm", "41 PENDING QOSMaxWallDurationPerJobLimit", "", "stuck"),
        ("slurm", "41 PENDING launch failed requeued held", "", "stuck"),
        ("slurm", "41 PENDING QOSMaxJobsPerUserLimit", "", "waits"),
        ("slurm", "41 PENDING AssocMaxJobsLimit", "", "waits"),
        ("slurm", "41 PENDING ReqNodeNotAvail, Reserved for maintenance", "", "waits"),
        ("slurm", "410 PENDING JobHeldUser\n41 PENDING Dependency", "", "waits"),
        ("sge", SGE.format("qw"), "", "waits"),
        ("sge", SGE.format("hqw"), "", "stuck"),
        ("sge", SGE.format("hqw"), "jid_predecessor_list (req):  40\njid_predecessor_list:  40", "waits"),
        ("sge", SGE.format("hr"), "", "waits"),
        ("sge", SGE.format("dr"), "", "ended"),
        ("pbs", PBS.format("Q"), "    comment = Not Running: Insufficient amount of resource", "waits"),
        ("pbs", PBS.format("H"), "", "stuck"),
        ("pbs", PBS.format("H"), "    depend = afterok:40.server", "waits"),
        ("pbs", PBS.format("C"), "", "ended"),
        ("lsf", LSF.format("PEND"), " PENDING REASONS:\n Job slot limit reached;", "waits"),
        ("lsf", LSF.format("EXIT"), "", "ended"),
        ("moab", MOAB.format("Deferred"), "", "waits"),
        ("oar", OAR.format("W"), "", "waits"),
        ("oar", "41        H user        0:00:00 R=8,W=4:0:0,J=B", "", "stuck"),
        ("htcondor", "41.0 1 undefined", "", "waits"),
    ],
    ids=lambda value: value if len(value) < 9 else "",
)
def test_only_states_that_never_pass_count_as_stuck(kind, listing, details, fate):
    system = SYSTEMS[kind]
    state = system.state_in(listing, "41")
    assert state != "listed"
    assert system.state_in(listing, "4") is None
    state = system.explained(state, details)
    assert (system.is_stuck(state), system.has_ended(state)) == (fate == "stuck", fate == "ended")


def test_a_list_command_may_print_the_ids_alone(run, capsys):
    # The job is listed three times, and then no job ever again.
    mine = 'echo >> asked; [ $(wc -l < asked) -gt 3 ] || echo "mine: 7,41"'
    with pytest.raises(ConnectionError, match="jobs end before their workers join"):
        run("moab", keys='list_command = "mine"', mine=mine)
    assert "jobs: 1 listed" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("keys", "requests"),
    [
        ("", {"-pe smp 8", "-l mem_free=2048M"}),
        ('job_extra_directives = ["-pe omp 8"]\nresource_spec = "h_vmem=3G"', {"-pe omp 8", "-l h_vmem=3G"}),
        ('job_directives_skip = ["mem_free"]', {"-pe smp 8"}),
    ],
    ids=["usual", "own", "skipped"],
)
def test_sge_is_asked_for_cores_and_memory(run, tmp_path, keys, requests):
    with pytest.raises(tdpsf.StudyError, match="qsub refused"):
        run("sge", keys=keys, qsub='cp "$1" script; exit 1')
    assert set(re.findall(r"#\$ (-pe .*|-l .*mem.*)", (tmp_path / "script").read_text())) == requests


@pytest.mark.parametrize("stream", [">&2", ""])
def test_lsf_gives_its_reason_for_a_rejection(run, tmp_path, stream):
    bsub = f"cat > script; echo 'long: No such queue. Job not submitted.' {stream}; exit 255"
    with pytest.raises(tdpsf.StudyError, match="bsub refused a job: long: No such queue"):
        run("lsf", keys='queue = "long"', bsub=bsub)
    assert "#BSUB -q long" in (tmp_path / "script").read_text()


@pytest.mark.parametrize(
    ("end", "shown"), [(0.1, "jobs: 1 H; the driver can feed only 1 of 5 jobs"), (1000, "jobs: 5 H)")]
)
def test_no_more_jobs_are_submitted_than_the_driver_can_feed(run, tmp_path, end, shown):
    oarsub = f"echo >> submitted; {say(COMMANDS['oar'][3])}"
    with pytest.raises(ConnectionError, match=re.escape(shown)):
        run("oar", OAR.format("H"), "", "jobs = 5", {"v": range(1, 101), "time.end": end}, oarsub=oarsub)
    assert f"jobs: {len((tmp_path / 'submitted').read_text())} H" in shown


def test_a_failed_cancel_is_reported(run):
    with (
        pytest.warns(UserWarning, match=r"could not cancel.*cannot connect to server.*run `qdel 41`"),
        pytest.raises(ConnectionError, match="no job can ever start"),
    ):
        run("pbs", PBS.format("H"), qdel="echo 'qdel: cannot connect to server' >&2; exit 1")


@pytest.mark.filterwarnings("error:could not cancel")
def test_a_job_that_had_ended_is_no_failed_cancel(run):
    with pytest.raises(ConnectionError, match="jobs end before their workers join"):
        run("pbs", PBS.format("C"), qdel="echo 'qdel: Job has finished' >&2; exit 35")
