"""Pickling batches. Large data and callables go to the workers in files, once, and not through Dask."""

import hashlib
import io
import pickle
import shutil
from functools import lru_cache
from pathlib import Path
from typing import Any

from ..cases.initial import BoundStateSpec
from ..study.external import External

LARGE_BYTES = 2**16


class PayloadFiles:
    """Without a `folder` that the workers can read, each batch has to carry everything."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self._packed: dict[object, bytes | Path] = {}

    def dumps(self, batch: object) -> bytes:
        _Pickler(stream := io.BytesIO(), self).dump(batch)
        return stream.getvalue()

    def pack(self, function: object) -> bytes | Path:
        if function not in self._packed:
            # A state that was found to check the study is not sought again, unless each batch must carry it.
            sent = function.or_found() if self._folder and isinstance(function, BoundStateSpec) else function
            self._packed[function] = content = pickle.dumps(sent, protocol=5)
            if self._folder is not None and len(content) > LARGE_BYTES:
                self._folder.mkdir(exist_ok=True)
                self._packed[function] = file = self._folder / hashlib.sha256(content).hexdigest()
                file.write_bytes(content)
        return self._packed[function]

    def close(self) -> None:
        if self._folder is not None:
            shutil.rmtree(self._folder, ignore_errors=True)


class _Pickler(pickle.Pickler):
    def __init__(self, stream: io.BytesIO, payload_files: PayloadFiles) -> None:
        super().__init__(stream, protocol=5)
        self._payload_files = payload_files

    def reducer_override(self, part: Any) -> Any:
        if isinstance(part, External):
            return _unpacked, (part.identity, self._payload_files.pack(part.function))
        return NotImplemented


def _unpacked(identity: str, payload: bytes | Path) -> External:
    return External(identity, _read(payload) if isinstance(payload, Path) else pickle.loads(payload))


@lru_cache(maxsize=4)
def _read(file: Path) -> Any:
    content = file.read_bytes()
    # Others may write in a shared folder, and a pickle can run code.
    if hashlib.sha256(content).hexdigest() != file.name:
        raise OSError(f"{file} has changed since this run wrote it; run again with --retry-failed")
    return pickle.loads(content)
