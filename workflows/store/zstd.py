"""Whether a Zstandard file is whole, from its headers alone. See RFC 8878, section 3.1.1."""

import os
from typing import IO

_MAGIC = bytes.fromhex("28b52ffd")
_RUN_OF_ONE_BYTE, _RESERVED = 1, 3


def is_whole(file: IO[bytes]) -> bool:
    """Whether it holds a frame whose last block ends where the file does."""
    start = file.read(5)
    if len(start) < 5 or not start.startswith(_MAGIC):
        return False
    flags = start[4]
    single_segment, checksum = flags >> 5 & 1, flags >> 2 & 1
    position = 5 + (not single_segment) + (0, 1, 2, 4)[flags & 3] + (single_segment, 2, 4, 8)[flags >> 6]
    last = 0
    while not last:
        file.seek(position)
        header = int.from_bytes(written := file.read(3), "little")
        last, kind, length = header & 1, header >> 1 & 3, header >> 3
        if len(written) < 3 or kind == _RESERVED or header == 0:  # Zeros are what a power cut leaves.
            return False
        position += 3 + (1 if kind == _RUN_OF_ONE_BYTE else length)
    return file.seek(0, os.SEEK_END) == position + 4 * checksum
