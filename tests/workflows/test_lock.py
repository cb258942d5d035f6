"""A store has one writer at a time, also on a file system without flock."""

import errno
import fcntl
import subprocess
import sys

import pytest

import tdpsf
from tdpsf.store.location import beside, claimed

KILLED = """
import errno, fcntl, os, pathlib, sys
from tdpsf.store.location import claimed
def flock(*_): raise OSError(errno.ENOSYS, "no flock")
fcntl.flock = flock
with claimed(pathlib.Path(sys.argv[1])): os._exit(0)
"""


def refuse_flock(monkeypatch, code):
    def flock(*_):
        raise OSError(code, "no flock")

    monkeypatch.setattr(fcntl, "flock", flock)


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_without_flock_a_second_writer_is_still_refused(store, monkeypatch, code):
    refuse_flock(monkeypatch, code)
    for _ in range(2):
        with claimed(store), pytest.raises(tdpsf.StudyError, match=r"another run.*delete .*zarr\.owner"):  # noqa: SIM117
            with claimed(store):
                pass
    assert not beside(store, "owner").exists()


def test_without_flock_a_killed_writer_does_not_keep_the_store(store, monkeypatch):
    subprocess.run([sys.executable, "-c", KILLED, store], check=True)
    assert beside(store, "owner").exists()
    refuse_flock(monkeypatch, errno.ENOSYS)
    with claimed(store):
        pass
    assert not beside(store, "owner").exists()
