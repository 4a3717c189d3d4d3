"""A prototype filter from a file of its taps."""

import re
from pathlib import Path

from fbmc_lib.errors import InputError
from fbmc_lib.reading.array_tables import Arrays, named_arrays, table_of
from fbmc_lib.reading.columns import Column, read_header
from fbmc_lib.reading.findings import all_notes
from fbmc_lib.reading.opening import read_table_text
from fbmc_lib.reading.tables import MAX_TABLE_BYTES, MAX_TABLE_ROWS, Table, numbers, read_table
from fbmc_lib.scenario.prototypes import Prototype

_TAPS = Column("taps", "(?:[fghp]n?|coeff?(?:icient)?s?|values?|amplitude|prototype|filter)")
_TITLE = re.compile(r"(?!nan\b|inf\b)[^\W\d]", re.IGNORECASE)


def read_prototype(path: str | Path) -> Prototype:
    """Taps from a text file (one row, one column, or a column named taps) or from one array."""
    path = Path(path)
    notes: list[str] = []
    arrays = named_arrays(path, notes)
    table = _from_text(path) if arrays is None else _from_arrays(path, arrays)
    (taps,) = numbers(table, _TAPS)
    if not any(taps):
        raise InputError(f"{path}: there are no taps, or all are zero")
    return Prototype(tuple(taps), path.name).with_notes(all_notes(table, notes))


def _from_arrays(path: Path, arrays: Arrays) -> Table:
    lists = {name: array for name, array in arrays.items() if array.size > 1}
    if len(lists) == 1:
        (array,) = lists.values()
        real = array.dtype.kind == "c" and not array.imag.any()
        lists = {_TAPS.name: array.real if real else array}
    return table_of(path, lists, [[_TAPS]])


def _from_text(path: Path) -> Table:
    text = read_table_text(path, MAX_TABLE_BYTES)
    rows: list[tuple[int, str]] = []
    titles = []
    for line, row in enumerate(text.split("\n"), start=1):
        row = re.sub(r"^\w+ ?= ?\[", "", row).strip(" \t\u00a0,;[]")
        if not rows and _TITLE.match(row.lstrip('"#% ')):
            titles.append(row)
        elif row.strip('",; ') and not re.match("[#%](?![A-Z#])|//", row):
            rows.append((line, row))
        if len(rows) > MAX_TABLE_ROWS:
            raise InputError(f"{path}: past the limit of {MAX_TABLE_ROWS} rows")
    if len(rows) == 1:
        line, row = rows[0]
        cells = re.split(
            r",?[\s;]+" if re.search(r"[\s;]", row) else ",", row, maxsplit=MAX_TABLE_ROWS
        )
        rows = [(line, cell) for cell in cells]
    # "3,25" is one tap with a decimal comma, unless the rows are numbered like that.
    starts = [row.partition(",")[0] for _, row in rows[:4]]
    if starts in (list("0123"), list("1234")) or any(
        re.search(r"[\s;|]|,.*[.,]|\..*,", row) for _, row in rows[:4]
    ):
        if any(read_header(re.split(r"[\s,;|]+", title), [[_TAPS]]).merit[0] for title in titles):
            return read_table(path, [_TAPS])
        raise InputError(
            f"{path}: there are several columns; put the heading taps over the right one"
        )
    return Table(
        path, ",", [line for line, _ in rows], {_TAPS.name: [row.strip('"') for _, row in rows]}
    )
