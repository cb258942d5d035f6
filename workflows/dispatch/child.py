"""A solver process: it reads batches from a pipe, and writes each result as soon as it has it."""

import os
import pickle
import struct
import sys
import threading
import time
from contextlib import suppress
from enum import IntEnum
from pathlib import Path
from queue import SimpleQueue
from typing import IO

from ..imports import lasting_imports

# A batch is cut short here, so that results are neither held back for long nor pile up.
BATCH_SECONDS = 2.0
BATCH_BYTES = 2**24

_HEADER = struct.Struct("<BQ")


class Tag(IntEnum):
    BATCH = 0
    IDLE = 1
    RESULT = 2
    ERROR = 3


def send(pipe: IO[bytes], tag: Tag, content: bytes = b"") -> None:
    pipe.write(_HEADER.pack(tag, len(content)))
    pipe.write(content)
    pipe.flush()


def receive(pipe: IO[bytes]) -> tuple[Tag, bytes] | None:
    """The next message, or None once the other process has gone."""
    if len(header := pipe.read(_HEADER.size)) < _HEADER.size:
        return None
    tag, size = _HEADER.unpack(header)
    content = pipe.read(size)
    return (Tag(tag), content) if len(content) == size else None


def main() -> None:
    # The pipes move out of the way of whatever a user's callable reads or prints.
    source, sink = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    with suppress(OSError):
        # When memory runs out, Linux should end a case and spare the driver and the workers.
        Path("/proc/self/oom_score_adj").write_text("1000")
    batches: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_listen, args=(source, batches), daemon=True).start()
    with lasting_imports():
        # Now, so that it counts against no case's time.
        from tdpsf_core import SettingError, warm_up

        from ..tasks import runner  # noqa: F401

        with suppress(SettingError):  # Each case will report it.
            warm_up()

    with suppress(BrokenPipeError):
        while True:
            send(sink, Tag.IDLE)
            _run(batches.get(), sink)
            sys.stdout.flush()
    os._exit(0)


def _listen(source: IO[bytes], batches: SimpleQueue[bytes]) -> None:
    while message := receive(source):
        batches.put(message[1])
    os._exit(0)  # The worker has gone, however it ended, so nobody wants the result.


def _run(batch: bytes, sink: IO[bytes]) -> None:
    began, size = time.monotonic(), 0
    try:
        call, inputs = pickle.loads(batch)
        prepare, units = pickle.loads(call)
        run = prepare(*map(pickle.loads, inputs))
        for unit in units:
            result = pickle.dumps(run(unit), protocol=5)
            send(sink, Tag.RESULT, result)
            size += len(result)
            if time.monotonic() - began > BATCH_SECONDS or size > BATCH_BYTES:
                break
    except Exception as error:
        send(sink, Tag.ERROR, f"{type(error).__name__}: {error}".encode(errors="replace"))
