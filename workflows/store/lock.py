"""The lock that gives a store one writer at a time."""

import errno
from contextlib import AbstractContextManager, suppress
from pathlib import Path

from filelock import FileLock, SoftFileLock, Timeout

from ..errors import StudyError

# How Lustre, NFS and others say that they have no flock.
_NO_FLOCK = {errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP}
_TAKEN = "another run is writing this store; wait for it to end, or choose another store"


def acquire(lock: Path, store: Path) -> AbstractContextManager[object]:
    """Take the `lock`, or raise StudyError. The result releases it on exit."""
    try:
        return FileLock(lock, fallback_to_soft=False).acquire(blocking=False)
    except Timeout:
        raise StudyError(_TAKEN, file=str(store)) from None
    except OSError as error:
        if error.errno not in _NO_FLOCK:
            raise
    # Then a file's existence is the lock. It names its owner, whose death shows only on the same machine.
    owner = lock.with_suffix(".owner")
    for _ in range(2):  # The first try may only remove a dead owner's file.
        with suppress(Timeout):
            return SoftFileLock(owner).acquire(blocking=False)
    raise StudyError(f"{_TAKEN}. If that run was killed, delete {owner}", file=str(store))
