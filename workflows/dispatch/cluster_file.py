"""The file that describes a batch system: a few keys of ours, and then dask-jobqueue's own."""

import inspect
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import StudyError, blame, suggest
from ..study.readers.encoding import decode
from ..study.readers.toml import mended, parse_toml
from ..study.tables import Table, validate
from .systems import SYSTEMS, BatchSystem

# Arguments of dask-jobqueue that tdpsf sets, or that are deprecated there.
_WITHHELD = {"self", "scheduler", "name", "security", "protocol", "processes", "nanny", "worker_command"}
_WITHHELD |= {"extra", "job_extra", "env_extra", "header_skip"}


class _Keys(Table):
    kind: str = "slurm"
    jobs: int = 1
    tls: bool = True
    list_command: str | None = None
    cores: int
    memory: str


@dataclass(frozen=True)
class ClusterFile:
    path: str
    system: BatchSystem
    cluster_class: Any
    jobs: int
    cores: int
    tls: bool
    list_command: str | None
    options: dict[str, Any]


def read_cluster_file(path: str | Path) -> ClusterFile:
    with blame(file=str(path)):
        try:
            content = parse_toml(mended(decode(Path(path).expanduser().read_bytes())))
        except OSError as error:
            raise StudyError(f"cannot read the cluster file: {error.strerror}") from None
        # Dask's own configuration writes these keys with hyphens.
        content = {key.lower().replace("-", "_"): value for key, value in content.items()}
        kind = str(content.get("kind", "slurm")).lower()
        if kind not in SYSTEMS:
            raise StudyError(f"unknown batch system '{kind}'; {suggest(kind, SYSTEMS)}", key="kind")
        cluster_class = getattr(_jobqueue(), SYSTEMS[kind].cluster)
        options = {key: value for key, value in content.items() if key not in _Keys.model_fields}
        for key in options.keys() - (known := _options_of(cluster_class)):
            raise StudyError(f"unknown key; {suggest(key, [*_Keys.model_fields, *sorted(known)])}", key=key)
        for key, example in {"cores": "8", "memory": '"16GB"'}.items():
            if key not in content:
                raise StudyError(f"is required; say what each job asks for, as in {key} = {example}", key=key)
        keys = validate(_Keys, {key: content[key] for key in content.keys() - options.keys()}, "")
        for key in ("jobs", "cores"):
            if getattr(keys, key) < 1:
                raise StudyError(f"must be at least 1, not {getattr(keys, key)}", key=key)
    options |= {"cores": keys.cores, "memory": keys.memory}
    return ClusterFile(
        str(path), SYSTEMS[kind], cluster_class, keys.jobs, keys.cores, keys.tls, keys.list_command, options
    )


def _jobqueue() -> Any:
    try:
        import cryptography  # noqa: F401
        import dask_jobqueue
    except ImportError as error:
        reason = f'batch systems need {error.name}; in a clone of tdpsf, run pip install ".[cluster]"'
        raise StudyError(reason) from None
    return dask_jobqueue


def _options_of(cluster_class: Any) -> set[str]:
    constructors = [vars(job)["__init__"] for job in cluster_class.job_cls.__mro__ if "__init__" in vars(job)]
    parameters = (each for init in constructors for each in inspect.signature(init).parameters.values())
    names = {each.name for each in parameters if each.kind is each.POSITIONAL_OR_KEYWORD}
    return (names | {"scheduler_options"}) - _WITHHELD
