"""Named arrays from .mat, .npy and .npz files, within a limit of size."""

import io
import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.lib.format import MAGIC_PREFIX

from fbmc_lib.errors import InputError
from fbmc_lib.reading.opening import read_bytes

ARRAY_SUFFIXES = (".mat", ".npy", ".npz")
PASSED_OVER = (
    "a variable with a MATLAB table, string, object or sparse matrix is passed over; if it is "
    "needed, save it as plain arrays or cells of characters, and if not, leave it out"
)
_MAX_ARRAYS = 50_000  # each cell of a cell array is one
_SAVE_AS_V7 = "in MATLAB or Octave, load it and write it with save('name.mat', '-v7')"
# The codes of MathWorks' "MAT-File Format", level 5.
_MATRIX, _COMPRESSED, _DATA_TYPES = 14, 15, {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _PLAIN_CLASSES, _COMPLEX_FLAG = 1, 2, {4, *range(6, 16)}, 0x800


@dataclass
class _Allowance:
    """What a file may still unpack to."""

    limit: int
    size: int = 0
    arrays: int = 0

    def spend(self, size: int) -> None:
        self.size += size
        self.arrays += 1
        if self.size > self.limit:
            raise InputError(f"its arrays are larger than the limit of {self.limit // 1000} kB")
        if self.arrays > _MAX_ARRAYS:
            raise InputError(f"it holds more than the limit of {_MAX_ARRAYS} arrays or cells")


def read_arrays(path: Path, max_bytes: int, notes: list[str]) -> dict[str, np.ndarray]:
    """The file's arrays by name, in the shapes they were saved in. Nothing is unpickled.

    A .npy file's array takes the file's stem as its name. A field of a MATLAB struct or of a
    record array is named ``variable.field``. MATLAB's cells become one array if they are alike,
    and an array of objects if not. Memory stays within a few times ``max_bytes``.
    """
    data = read_bytes(path, max_bytes)
    try:
        if data.startswith(MAGIC_PREFIX):
            variables = {path.stem: np.load(io.BytesIO(data), allow_pickle=False)}
        elif data.startswith(b"PK"):
            variables = _npz(data, max_bytes)
        else:
            variables = _mat(data, _Allowance(max_bytes), notes)
        return dict(pair for name, array in variables.items() for pair in _fields(name, array))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except Exception as error:  # the parsers of NumPy, SciPy and zipfile raise a dozen kinds
        if "allow_pickle" in str(error):
            raise InputError(
                f"{path}: it holds pickled Python objects, which could run code; save plain "
                "arrays of numbers or text, as in np.savez(file, name=array)"
            ) from None
        raise InputError(f"{path}: the file is damaged or cut short; save it again") from None


def _npz(data: bytes, max_bytes: int) -> dict[str, np.ndarray]:
    with np.load(io.BytesIO(data), allow_pickle=False) as archive:
        unpacked = _Allowance(max_bytes)
        for member in archive.zip.infolist():
            if not member.filename.endswith(".npy"):
                raise InputError("this archive was not written by np.savez or np.savez_compressed")
            unpacked.spend(member.file_size)
        return {name: np.asarray(array) for name, array in archive.items()}


def _mat(data: bytes, allowance: _Allowance, notes: list[str]) -> dict[str, np.ndarray]:
    from scipy.io import loadmat

    if data.startswith((b"MATLAB 7.3", b"\x89HDF")):
        raise InputError(f"this is a v7.3 (HDF5) file, which is not read; {_SAVE_AS_V7}")
    order = {b"\0\1IM": "<", b"\1\0MI": ">"}.get(data[124:128])
    if order is None:
        raise InputError(f"this is not a .npy, .npz or version 5 to 7 .mat file; {_SAVE_AS_V7}")
    # SciPy allocates what a header asks for and can crash on a wrong code, so it gets only
    # variables that were unpacked and checked here.
    unpacked, checked = _Allowance(allowance.limit), io.BytesIO()
    checked.write(data[:128])
    for kind, body in _elements(memoryview(data)[128:], order):
        if kind == _COMPRESSED:
            stream = zlib.decompressobj()
            content = stream.decompress(body, unpacked.limit - unpacked.size + 1)
            unpacked.spend(len(content))
            if not stream.eof:
                raise ValueError
            kind, body = next(_elements(memoryview(content), order))
        if _is_plain(kind, body, order, allowance):
            checked.writelines([struct.pack(order + "II", kind, len(body)), body])
        else:
            notes.append(PASSED_OVER)
    if PASSED_OVER in notes and checked.tell() == 128:
        raise InputError(PASSED_OVER)
    with warnings.catch_warnings(action="ignore"):
        variables = loadmat(checked)
    return {name: array for name, array in variables.items() if not name.startswith("__")}


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """The type code and content of each data element of a .mat file."""
    while data:
        kind, size = struct.unpack_from(order + "II", data)
        if kind >> 16:  # up to four bytes share the tag's eight
            kind, size, start, end = kind & 0xFFFF, kind >> 16, 4, 8
        else:
            start, end = 8, 8 + size + (0 if kind == _COMPRESSED else -size % 8)
        if start + size > min(end, len(data)):
            raise ValueError
        yield kind, data[start : start + size]
        data = data[end:]


def _is_plain(kind: int, body: memoryview, order: str, allowance: _Allowance) -> bool:
    """Whether a matrix has only numbers, text, cells and structs. A damaged one raises."""
    if kind != _MATRIX:
        raise ValueError
    if not body:
        allowance.spend(0)
        return True
    parts = _elements(body, order)
    flags, _ = struct.unpack(order + "II", next(parts)[1])
    matrix_class = flags & 0xFF
    if matrix_class not in {_CELL, _STRUCT, *_PLAIN_CLASSES}:
        allowance.spend(0)
        return False
    shape, _name = np.frombuffer(next(parts)[1], order + "u4")[:33].tolist(), next(parts)
    expected = math.prod(shape)
    allowance.spend(8 * math.prod(max(length, 1) for length in shape))
    if matrix_class in _PLAIN_CLASSES:
        expected = 2 if flags & _COMPLEX_FLAG else 1
    elif matrix_class == _STRUCT:
        (name_length,) = struct.unpack(order + "I", next(parts)[1])
        expected *= len(next(parts)[1]) // name_length
    for _ in range(expected):
        kind, content = next(parts)
        if matrix_class in _PLAIN_CLASSES:
            if kind not in _DATA_TYPES:
                raise ValueError
        elif not _is_plain(kind, content, order, allowance):
            return False
    if next(parts, None):
        raise ValueError
    return True


def _fields(name: str, array: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    """The array with its cells joined, or each of its fields."""
    if array.dtype == object and array.size:
        cells = [np.asarray(cell) for cell in array.flat]
        forms = {(cell.shape, cell.dtype.kind == "U", cell.dtype.names) for cell in cells}
        if len(cells) == 1 and array.item() is not None:
            yield from _fields(name, cells[0])
            return
        # Text is padded to its longest, which must not multiply the memory.
        widest = max(cell.nbytes for cell in cells) * len(cells)
        if len(forms) == 1 and widest <= 64 * sum(cell.nbytes for cell in cells):
            array = np.stack(cells).reshape(array.shape + cells[0].squeeze().shape)
    if array.dtype.names:
        for field in array.dtype.names:
            yield from _fields(f"{name}.{field}", array[field])
    else:
        yield name, array
