"""Tables from files that hold named arrays: .mat, .npy, .npz and JSON."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fbmc_lib.errors import InputError
from fbmc_lib.reading.array_files import ARRAY_SUFFIXES, read_arrays
from fbmc_lib.reading.columns import Form, needed, read_header
from fbmc_lib.reading.opening import place, read_text
from fbmc_lib.reading.tables import MAX_TABLE_BYTES, MAX_TABLE_ROWS, Table

Arrays = dict[str, np.ndarray]
JSON_SUFFIXES = (".json", ".geojson")
_MAX_NAMES = 2000
_MAX_CELLS = 20 * MAX_TABLE_ROWS


def named_arrays(path: Path, notes: list[str]) -> Arrays | None:
    """The file's arrays, with dots between the names of nested ones; None for a text table."""
    suffix = path.suffix.lower()
    if suffix in JSON_SUFFIXES:
        arrays = _read_json(path)
    elif suffix in ARRAY_SUFFIXES:
        arrays = read_arrays(path, MAX_TABLE_BYTES, notes)
    else:
        return None
    if len(arrays) > _MAX_NAMES:
        raise InputError(f"{path}: past the limit of {_MAX_NAMES} variables; save the needed ones")
    return arrays


def _read_json(path: Path) -> Arrays:
    text = read_text(path, MAX_TABLE_BYTES)
    try:
        return dict(_flattened("", json.loads(text, object_pairs_hook=_without_repeats)))
    except json.JSONDecodeError as error:
        raise InputError(f"{place(path, error.lineno)}: not JSON ({error.msg})") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (RecursionError, ValueError):  # deep brackets; a number of thousands of digits
        raise InputError(f"{path}: not JSON that can be read") from None


def last_name(name: str) -> str:
    """A field's own name, without those of the structs around it."""
    return name.rpartition(".")[2]


def is_list(array: np.ndarray) -> bool:
    """Whether it is a single row or column."""
    return array.size == max(array.shape, default=1)


def table_of(path: Path, arrays: Arrays, forms: Sequence[Form]) -> Table:
    """The arrays as the columns of a table, with their names for headings."""
    names = list(arrays)
    advice = f"save arrays named {needed(forms)}"
    found = read_header([*map(last_name, names)], forms).columns(str(path), advice)
    wanted = [names[position] for _, position, _ in found]
    rows = arrays[wanted[0]].size
    if not rows or not all(is_list(arrays[name]) and arrays[name].size == rows for name in wanted):
        shapes = ", ".join(f"{name} is {arrays[name].shape}" for name in wanted)
        raise InputError(f"{path}: these should be lists of one length, but {shapes}")
    if rows > MAX_TABLE_ROWS:
        raise InputError(f"{path}: past the limit of {MAX_TABLE_ROWS} rows")
    others = [name for name in names if arrays[name].size == rows and name not in wanted]
    names = [*wanted, *others][: _MAX_CELLS // rows]
    header = read_header([*map(last_name, names)], forms)
    found, table = header.columns(str(path), advice), Table(path, "", [], {})
    columns = [map(_text, arrays[name].ravel()) for name in names]
    for item, cells in enumerate(zip(*columns, strict=True), start=1):
        table.add(item, cells, header, found)
    return table


def first_cells(arrays: Arrays) -> dict[str, dict[int, str]]:
    """The start of each array as an unused column, under the array's own name."""
    return {
        last_name(name): dict(enumerate(map(_text, array.flat[:100])))
        for name, array in arrays.items()
        if array.size
    }


def _text(value: Any) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="replace").strip()
    return "" if value is None else str(value).strip()


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for key, value in pairs:
        if key in values:
            raise InputError(f"the key {key!r:.40} is given twice")
        values[key] = value
    return values


def _flattened(name: str, value: Any) -> Iterator[tuple[str, np.ndarray]]:
    if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
        keys = dict.fromkeys(key for item in value for key in item)
        if len(keys) * len(value) > _MAX_CELLS:
            raise InputError(f"past the limit of {_MAX_CELLS} cells")
        value = {key: [item.get(key) for item in value] for key in keys}
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _flattened(f"{name}.{key}" if name else key, item)
    else:
        yield name, np.array(value, dtype=object)
