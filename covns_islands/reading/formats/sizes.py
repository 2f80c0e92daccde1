"""The sizes that a file of arrays declares, checked before numpy or scipy allocates them."""

import struct
import zlib
from collections.abc import Sequence
from math import prod
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from covns_islands.base.limits import excess, limit
from covns_islands.reading.read_log import ReadLog
from covns_islands.reading.source.files import USUAL_RATIO

# The codes of "MAT-File Format", version 5: two types of data element, and a class of array.
_MATRIX, _COMPRESSED, _SPARSE = 14, 15, 5


class DeclaredSizes:
    """Adds up the arrays of a file of `size` bytes, and refuses more than it could hold."""

    def __init__(self, size: int, log: ReadLog) -> None:
        self.size, self.log, self.total = size, log, 0

    def check(self, shape: Sequence[int], item_size: int, stored: int | None = None) -> None:
        """`stored` is the number of bytes that the file has for this array, if that is known."""
        needed = prod(shape) * item_size
        if min(shape, default=0) < 0 or (stored is not None and needed > stored):
            raise self.log.error(
                f"declares an array of shape {tuple(shape)}, but is too short for it; it is "
                "truncated or damaged, so save it again"
            )
        # An empty array takes no bytes, however long its other axes are.
        if not needed and prod(filter(None, shape)) > limit("tasks"):
            raise self.log.error(f"declares an empty array of shape {tuple(shape)}; check the file")
        self.total += needed
        if words := excess("unpacked", self.total, USUAL_RATIO * self.size):
            raise self.log.error(f"declares arrays whose bytes are {words}; check the file")

    def check_npy(self, file: IO[bytes], stored: int) -> np.dtype[Any]:
        is_first = npy.read_magic(file) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0)(
            file
        )
        self.check(shape, 1 if dtype.hasobject else dtype.itemsize, stored)
        return dtype

    def check_matlab(self, data: bytes) -> None:
        """scipy lists only the outermost variables, so they are walked here. Those of version 4,
        which starts with a zero, are read only as far as the file goes.
        """
        if b"\0" not in data[:4]:
            self._check_elements(memoryview(data)[128:], "<" if data[126:128] == b"IM" else ">")

    def _check_elements(self, data: memoryview, endian: str) -> None:
        at = 0
        while at + 8 <= len(data):
            kind, length = struct.unpack_from(f"{endian}II", data, at)
            at += 8
            if kind >> 16:
                continue  # A small element, whose value lies within its tag.
            if length > len(data) - at:
                raise ValueError("a variable runs past its end")
            body = data[at : at + length]
            at += length if kind == _COMPRESSED else length + -length % 8
            if kind == _COMPRESSED:
                self._check_elements(memoryview(self._unpacked(body)), endian)
            elif kind == _MATRIX and length:
                self._check_matrix(body, endian)

    def _check_matrix(self, body: memoryview, endian: str) -> None:
        flags, _, shape_kind, shape_bytes = struct.unpack_from(f"{endian}4I", body, 8)
        # An object of a class has its name where an array has its shape.
        if shape_kind in (5, 6):
            shape = struct.unpack_from(f"{endian}{shape_bytes // 4}i", body, 24)
            if flags & 0xFF == _SPARSE:
                self.log.check_node_count(max(shape), len(body))
            else:
                self.check(shape, 1, len(body))
        self._check_elements(body, endian)

    def _unpacked(self, packed: memoryview) -> bytes:
        most = limit("unpacked") + USUAL_RATIO * self.size
        data = zlib.decompressobj().decompress(packed, most + 1)
        self.check([len(data)], 1)
        return data
