"""dask-jobqueue writes the jobs' scripts. Here it is given their keys, and what it leaves out is added."""

import logging
import math
import re
import shlex
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from distributed import Security

from ..errors import StudyError
from .cluster_file import ClusterFile

# The names under which Grid Engine's sites count memory.
_SGE_MEMORY = r"(?m)^#\$.*-l .*\b(\w*(mem|rss|ram|virtual)\w*|[hs]_data|mf|vf)="


@contextmanager
def job_cluster(file: ClusterFile, folder: Path, http: str) -> Iterator[Any]:
    """A scheduler in this process. `folder` takes the jobs' logs and, while they run, their TLS keys."""
    keys = folder / "keys"
    shutil.rmtree(keys, ignore_errors=True)
    keys.mkdir(mode=0o700, parents=True)
    try:
        with _cluster(file, folder, http, _security(keys) if file.tls else None) as cluster:
            yield cluster
    finally:
        shutil.rmtree(keys, ignore_errors=True)


def _cluster(file: ClusterFile, folder: Path, http: str, security: Security | None) -> Any:
    options = dict(file.options)
    try:
        if re.search(r"[^\w@%+=:,./-]", str(folder)):
            raise ValueError(f"job scripts cannot quote the path {folder}; put the store in a plainer one")
        options["worker_extra_args"] = [
            *("--no-dashboard", "--dashboard-address", http),
            *options.get("worker_extra_args", []),
        ]
        options["scheduler_options"] = {"dashboard": False, "dashboard_address": http} | options.get(
            "scheduler_options", {}
        )
        return file.cluster_class(
            **{"log_directory": str(folder), "job_name": "tdpsf"} | options,
            processes=1,  # Its threads only watch the solver processes.
            nanny=False,
            security=security,
            silence_logs=logging.CRITICAL,
        )
    except (ValueError, TypeError, AttributeError, RuntimeError, OSError) as error:
        raise StudyError(f"cannot set up the cluster: {error}", file=file.path) from None


def _security(folder: Path) -> Security:
    """New keys, the workers' in files of ours: dask-jobqueue would hold its own until Python exits."""
    security: Security = Security.temporary()
    for name in ("tls_ca_file", "tls_worker_cert", "tls_worker_key"):
        path = folder / f"{name}.pem"
        path.touch(mode=0o600)
        path.write_text(getattr(security, name))
        setattr(security, name, str(path))
    return security


def new_job(cluster: Any, name: str) -> Any:
    """A job of dask-jobqueue's, not yet submitted."""

    async def create() -> Any:  # On the cluster's event loop, to which a job belongs.
        spec = cluster.new_spec
        return spec["cls"](cluster.scheduler_address, name=name, **spec["options"])

    job = cluster.sync(create)
    if job.config_name == "sge":
        _request_slots_and_memory(job)
    elif job.config_name == "lsf":
        job.job_id_regexp = r"Job <(?P<job_id>\d+)>"  # A site's own notes may come first.
        if job.use_stdin:  # dask-jobqueue's way of doing this throws bsub's errors away.
            job.submit_command = shlex.join(["sh", "-c", f'exec {job.submit_command} < "$0"'])
            job.use_stdin = False
    return job


def _request_slots_and_memory(job: Any) -> None:
    """Sites name these differently, so a request that the user wrote or skipped is left alone."""
    lines = []
    if job.worker_cores > 1 and not re.search(r"(?m)^#\$.*-pe ", job.job_header):
        lines.append(f"#$ -pe smp {job.worker_cores}")
    if not re.search(_SGE_MEMORY, job.job_header, re.IGNORECASE):
        lines.append(f"#$ -l mem_free={math.ceil(job.worker_memory / job.worker_cores / 2**20)}M")  # per slot
    kept = [line for line in lines if not any(skip in line for skip in job.job_directives_skip)]
    job.job_header = "\n".join([job.job_header, *kept])
