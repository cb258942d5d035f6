"""Cluster files. Their jobs are tested on a real Slurm, by `make test-cluster`."""

import sys
from pathlib import Path

import pytest

import tdpsf
from tdpsf.dispatch.cluster_file import read_cluster_file
from tdpsf.dispatch.systems import SYSTEMS

LEAST = 'cores = 2\nmemory = "4GB"\n'


@pytest.fixture
def read(tmp_path):
    def write_and_read(text):
        (tmp_path / "cluster.toml").write_text(text)
        return read_cluster_file(tmp_path / "cluster.toml")

    return write_and_read


def test_the_example_asks_for_tls():
    file = read_cluster_file(Path(__file__).parents[2] / "examples" / "slurm.toml")
    assert (file.tls, file.jobs, file.options["walltime"]) == (True, 10, "04:00:00")


@pytest.mark.parametrize("kind", SYSTEMS)
def test_every_batch_system_takes_the_same_file(read, kind):
    file = read(f'kind = "{kind.upper()}"\n{LEAST}job-script-prologue = ["module load python"]')
    assert file.cluster_class.job_cls.config_name == kind
    assert file.options["job_script_prologue"] == ["module load python"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LEAST + "waltime = 1", "waltime: unknown key; did you mean 'walltime'"),
        (LEAST + 'kind = "slrum"', "did you mean 'slurm'"),
        (LEAST + "jobs = 0", "jobs: must be at least 1"),
        (LEAST + "security = false", "security: unknown key"),
        ("cores = 2", "memory: is required"),
    ],
)
def test_mistakes_are_named(read, text, message):
    with pytest.raises(tdpsf.StudyError, match=message):
        read(text)


def test_a_missing_extra_says_how_to_install_it(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "dask_jobqueue", None)
    with pytest.raises(tdpsf.StudyError, match=r'pip install "\.\[cluster\]"'):
        read(LEAST)
