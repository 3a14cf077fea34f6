"""The tags of a MAT-file of level 5. SciPy trusts them, and a damaged one crashes the process."""

import struct
import zlib
from collections.abc import Iterator
from typing import IO

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_NUMBERS = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CONTAINERS, _CHARACTERS, _SPARSE, _NUMERIC = (1, 2, 3, 16, 17), 4, 5, range(6, 16)
_COMPLEX = 0x800


def checked_size(stream: IO[bytes]) -> int:
    """The bytes that the variables say they hold, which the shape of a struct does not show."""
    end = stream.seek(0, 2)
    stream.seek(_HEADER_BYTES - 2)
    order, total = "<" if stream.read(2) == b"IM" else ">", 0
    for kind, start, size in _elements(stream, order, _HEADER_BYTES, end):
        stream.seek(start)
        if kind == _COMPRESSED:  # Its checksum guards it.
            inner = zlib.decompressobj().decompress(stream.read(1000), 8)
            size = struct.unpack(f"{order}II", inner)[1]
        else:
            _check_matrix(stream, order, start, size)
        total += size
    return total


def _elements(stream: IO[bytes], order: str, at: int, end: int) -> Iterator[tuple[int, int, int]]:
    """The type, the start and the size of each element between two places."""
    while at + 8 <= end:
        stream.seek(at)
        kind, size = struct.unpack(f"{order}II", stream.read(8))
        if kind >> 16:  # A small element shares eight bytes with its tag.
            yield kind & 0xFFFF, at + 4, kind >> 16
            size = 0
        elif at + 8 + size > end:
            raise ValueError("it is damaged, or cut short")
        else:
            yield kind, at + 8, size
        at += 8 + size + (-size % 8 if kind != _COMPRESSED else 0)


def _check_matrix(stream: IO[bytes], order: str, start: int, size: int) -> None:
    if not (parts := list(_elements(stream, order, start, start + size))):
        return
    stream.seek(parts[0][1])
    flags = struct.unpack(f"{order}I", stream.read(4))[0]
    kind, kinds = flags & 0xFF, {each for each, _, _ in parts}
    # Flags, dimensions, a name and the numbers; a sparse matrix has two indices too.
    count = 4 + 2 * (kind == _SPARSE) + bool(flags & _COMPLEX)
    plain = kind in (_CHARACTERS, _SPARSE, *_NUMERIC) and len(parts) == count and kinds <= _NUMBERS
    holder = kind in _CONTAINERS and kinds <= {*_NUMBERS, _MATRIX}
    if parts[0][2] != 8 or not (holder or (plain and parts[1][2] >= 8)):
        raise ValueError("it is damaged")
    for each, at, length in parts:
        if each == _MATRIX:
            _check_matrix(stream, order, at, length)
