"""Cached bytes on disk. Nothing here can fail: whatever cannot be read or written is just made again."""

import hashlib
import os
import platform
import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path

import platformdirs


def load(kind: str, key: str) -> bytes | None:
    """What was saved under `key` on a processor like this one, if it is there and intact."""
    try:
        content = _path(kind, key).read_bytes()
    except OSError:
        return None
    seal, _, data = content.partition(b"\n")
    return data if seal == _seal(key, data) else None


def save(kind: str, key: str, data: bytes) -> None:
    path = _path(kind, key)
    # Readers see the old file or the new one, and of two writers the last one wins.
    partial = path.with_suffix(f".{uuid.uuid4().hex}.partial")
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            partial.write_bytes(_seal(key, data) + b"\n" + data)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def _path(kind: str, key: str) -> Path:
    folder = os.environ.get("TDPSF_CACHE") or platformdirs.user_cache_dir("tdpsf", appauthor=False)
    return Path(folder, kind, digest(_processor() + key))


def _seal(key: str, data: bytes) -> bytes:
    """Tells a damaged file, and one that was made for another key or processor."""
    return hashlib.sha256((_processor() + key).encode() + data).hexdigest().encode()


@cache
def _processor() -> str:
    """The nodes of a cluster share a home folder, but not always an instruction set."""
    from llvmlite import binding

    features = ""
    with suppress(RuntimeError):  # Not every platform tells.
        features = binding.get_host_cpu_features().flatten()
    return f"{platform.system()} {binding.get_host_cpu_name()} {features}"
