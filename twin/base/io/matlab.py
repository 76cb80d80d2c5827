"""The numeric arrays in a MATLAB file of level 5, which ``save -v6`` and ``save -v7`` write.

SciPy's reader is not used, because it unpacks without bound and trusts the sizes in a damaged
file. This one reads numbers and structs only, and passes over everything else unopened.
"""

import math
import re
import struct
import zlib
from collections.abc import Iterator

import numpy as np

from twin.base.exceptions import InputError
from twin.base.io.workbook import too_large

SIGNATURE = b"MATLAB 5.0 MAT"
MAX_PACKED = 50_000_000
MAX_UNPACKED = 100_000_000
MAX_ELEMENTS = 10_000
MAX_NESTING = 4
HEADER = 128
HDF5 = b"\0\2IM"  # the header ends in a version and a mark of the byte order

# The codes of data types and of array classes, from MathWorks' "MAT-File Format".
NUMBERS = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
MATRIX, COMPRESSED = 14, 15
STRUCT, NUMERIC = 2, range(6, 16)
COMPLEX = 0x800


def matches(data: bytes) -> bool:
    """Tell a MATLAB file from a text that merely begins with that word."""
    return re.match(rb"MATLAB \d\.\d MAT-file", data) is not None


def read_arrays(data: bytes) -> dict[str, np.ndarray]:
    """Return the numeric arrays by name. A struct's are named like ``data.freq``."""
    if len(data) > MAX_PACKED:
        raise too_large(MAX_PACKED, "")
    if data[HEADER - 4 : HEADER] == HDF5:
        raise InputError("it is a MATLAB file of version 7.3. Save it again, with the option -v7.")
    try:
        reader = _Reader({b"IM": "<", b"MI": ">"}[data[HEADER - 2 : HEADER]])
        return dict(reader.variables(memoryview(data)[HEADER:]))
    except InputError:
        raise
    except (IndexError, KeyError, OverflowError, ValueError, struct.error, zlib.error):
        raise InputError("it is a damaged MATLAB file, or is cut short. Save it again.") from None


class _Reader:
    def __init__(self, order: str) -> None:
        self._order = order
        self._room = MAX_UNPACKED
        self._elements_read = 0

    def variables(self, data: memoryview) -> Iterator[tuple[str, np.ndarray]]:
        for kind, body in self._elements(data):
            inside = self._elements(self._unpacked(body)) if kind == COMPRESSED else [(kind, body)]
            for inner, matrix in inside:
                if inner == MATRIX:
                    yield from self._arrays(matrix, "", MAX_NESTING)

    def _spend(self, size: int) -> None:
        self._room -= size
        if self._room < 0:
            raise too_large(MAX_UNPACKED, ", unpacked")

    def _unpacked(self, body: memoryview) -> memoryview:
        stream = zlib.decompressobj()
        data = stream.decompress(body, self._room + 1)
        self._spend(len(data))
        if not stream.eof:
            raise ValueError
        return memoryview(data)

    def _elements(self, data: memoryview) -> Iterator[tuple[int, memoryview]]:
        """Yield each data element's type and bytes."""
        at = 0
        while at < len(data):
            self._elements_read += 1
            if self._elements_read > MAX_ELEMENTS:
                raise InputError(
                    f"it has more than the limit of {MAX_ELEMENTS:,} parts. Save the data alone."
                )
            kind, size = struct.unpack_from(f"{self._order}II", data, at)
            if kind >> 16:  # up to four bytes, packed into the tag
                kind, size, start, at = kind & 0xFFFF, kind >> 16, at + 4, at + 8
            else:
                start, at = at + 8, at + 8 + size + (0 if kind == COMPRESSED else -size % 8)
            if start + size > len(data):
                raise ValueError
            yield kind, data[start : start + size]

    def _numbers(self, element: tuple[int, memoryview]) -> np.ndarray:
        return np.frombuffer(element[1], self._order + NUMBERS[element[0]])

    def _arrays(self, body: memoryview, name: str, depth: int) -> Iterator[tuple[str, np.ndarray]]:
        if not body:  # an empty field
            return
        parts = list(self._elements(body))
        flags = int(self._numbers(parts[0])[0])
        if flags & 0xFF != STRUCT and flags & 0xFF not in NUMERIC:
            return
        shape = [int(size) for size in self._numbers(parts[1])[:32]]
        name = name or bytes(parts[2][1][:64]).decode("latin-1")
        if flags & 0xFF in NUMERIC:
            stored = [self._numbers(part) for part in parts[3 : 5 if flags & COMPLEX else 4]]
            # MATLAB stores whole numbers in as few bytes as it can, so they grow once more here.
            self._spend(sum(8 * part.size - part.nbytes for part in stored))
            with np.errstate(all="ignore"):
                values = stored[0].astype(complex if flags & COMPLEX else float)
                if flags & COMPLEX:
                    values.imag = stored[1].reshape(values.shape)
            if name:  # the nameless one holds the insides of objects
                yield name, values.reshape(shape, order="F")
        elif math.prod(shape) == 1 and depth:
            width = int(self._numbers(parts[3])[0])
            for n, (_, field) in enumerate(parts[5:]):
                label = bytes(parts[4][1][n * width : (n + 1) * width][:64]).partition(b"\0")[0]
                yield from self._arrays(field, f"{name}.{label.decode('latin-1')}", depth - 1)
