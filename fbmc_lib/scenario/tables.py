"""Named columns from a CSV file, however a person or a spreadsheet saved it."""

import csv
import io
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from fbmc_lib.errors import InputError
from fbmc_lib.scenario.decoding import bare, place, read_text, warn

MAX_TABLE_BYTES = 10_000_000
MAX_TABLE_ROWS = 100_000
_MAX_COLUMNS = 16_384  # as in a spreadsheet
_MAX_TITLE_ROWS = 200
_DELIMITERS = ",;\t|"
_GROUP_MARKS = " '’\u00a0\u2009\u202f"
_NUMBER_BY_DECIMAL_MARK = {
    decimal: re.compile(
        rf"[+-]?(?=[{decimal}]?\d)([1-9]\d?\d?([{group}{_GROUP_MARKS}]\d\d\d)+|\d*)"
        rf"([{decimal}]\d*)?([eE][+-]?\d+)?"
    )
    for decimal, group in (".,", ",.")
}


@dataclass(frozen=True)
class Table:
    """The wanted columns of a file, as text, and the line on which each row starts."""

    path: Path
    delimiter: str
    lines: list[int]
    columns: dict[str, list[str]]

    def at(self, *rows: int) -> str:
        """Where these rows, counted from 0, are in the file."""
        return place(self.path, *(self.lines[row] for row in rows))


def read_table(path: Path, names: Sequence[str]) -> Table:
    """The columns ``names``. Titles, empty rows, comments and other columns are passed over."""
    text, _ = read_text(path, MAX_TABLE_BYTES)
    delimiter, header_line, header = _find_header(path, text, names)
    headings = [bare(cell) for cell in header]
    positions = [headings.index(bare(name)) for name in names]
    table = Table(path, delimiter, [], {name: [] for name in names})
    rows = list(islice(_rows(path, text, delimiter), MAX_TABLE_ROWS + 1))
    if len(rows) > MAX_TABLE_ROWS:
        raise InputError(f"{place(path, rows[-1][0])}: past the limit of {MAX_TABLE_ROWS} rows")
    for line, cells in rows:
        where = place(path, line)
        wanted = [cells[position] if position < len(cells) else "" for position in positions]
        if line <= header_line:
            if sum(bool(_readings(cell)) for cell in wanted) >= 2:
                raise InputError(
                    f"{where}: a row of data is above the header on line {header_line}"
                )
            continue
        if all(bare(cell) == bare(name) for cell, name in zip(wanted, names, strict=True)):
            warn(f"{where}: the header is repeated; the rows above and below it are joined")
            continue
        if cells[0].startswith("#") and _is_comment(where, cells, positions):
            continue
        if any(_holds_a_row(cell, delimiter, max(positions)) for cell in cells if "\n" in cell):
            raise InputError(f"{where}: a quotation mark opens here and swallows the next row")
        if any(cells[len(header) :]):
            hint = "; with decimal commas, separate cells by semicolons" * (delimiter == ",")
            raise InputError(f"{where}: {len(cells)} cells under {len(header)} headings{hint}")
        for name, cell in zip(names, wanted, strict=True):
            if not cell:
                raise InputError(f"{where}: {name} is empty in {delimiter.join(cells)!r:.60}")
            table.columns[name].append(cell)
        table.lines.append(line)
    if not table.lines:
        raise InputError(f"{place(path, header_line)}: there are no rows under the header")
    return table


def numbers(table: Table, *names: str) -> list[list[float]]:
    """Columns as numbers. Whether 1,234 is about one or a thousand, the other cells must show."""
    readings = {name: [_readings(cell) for cell in table.columns[name]] for name in names}
    marks = {mark for name in names for cell in readings[name] if len(cell) == 1 for mark in cell}

    def number(name: str, row: int) -> float:
        cell, options = table.columns[name][row], readings[name][row]
        if not options:
            raise InputError(f"{table.at(row)}: {name} should be a number, not {cell!r:.40}")
        if len(set(options.values())) == 1:
            return next(iter(options.values()))
        if len(marks) == 1:
            return options[next(iter(marks))]
        usual = "," if table.delimiter == ";" else "."
        if marks or usual not in cell:
            small, large = sorted(options.values(), key=abs)
            raise InputError(
                f"{table.at(row)}: {name} {cell!r} could be {small:g} or {large:g}; "
                f"write {cell}0 or {large:g}"
            )
        if table.delimiter not in ",;":  # tabs say nothing about the writer's country
            warn(f"{table.at(row)}: the point in {cell!r} is read as a decimal point")
            marks.add(usual)
        return options[usual]

    return [[number(name, row) for row in range(len(table.lines))] for name in names]


def _readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark with which it is a finite number."""
    cell = re.sub("[−–]", "-", cell)
    values = {
        mark: float(re.sub(rf"[^\deE+\-{mark}]", "", cell).replace(",", "."))
        for mark, pattern in _NUMBER_BY_DECIMAL_MARK.items()
        if pattern.fullmatch(cell)
    }
    return {mark: value for mark, value in values.items() if math.isfinite(value)}


def _rows(path: Path, text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not empty, with its line."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if len(row) > _MAX_COLUMNS:
                raise InputError(f"{place(path, line)}: past the limit of {_MAX_COLUMNS} columns")
            # Line ends beside delimiters stay, as they betray a stray quotation mark.
            cells = [cell if "\n" in cell and delimiter in cell else cell.strip() for cell in row]
            if any(cells):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{place(path, line)}: a cell is too long; is a quotation mark left open?"
        ) from None


def _is_comment(where: str, cells: list[str], positions: list[int]) -> bool:
    """Whether a row that starts with # is a comment. Data must not vanish for looking like one."""
    if cells[0].startswith("# ") or not any(cells[1:]):
        return True
    if 0 in positions:  # a spreadsheet's error, such as #N/A or ####, goes on to be refused
        return not (cells[0].isupper() or set(cells[0]) == {"#"})
    warn(f"{where}: {cells[0]!r:.40} is read as a label; a comment starts with # and a space")
    return False


def _holds_a_row(cell: str, delimiter: str, delimiters_in_a_row: int) -> bool:
    """Whether a cell of several lines is more likely two rows than a long note."""
    return cell.count(delimiter) >= delimiters_in_a_row and len(re.findall(r"\d+", cell)) >= 2


def _find_header(path: Path, text: str, names: Sequence[str]) -> tuple[str, int, list[str]]:
    """The delimiter, line and cells of the row that has the most of ``names``."""
    wanted = {bare(name) for name in names}
    candidates = []
    for delimiter in _DELIMITERS:
        # Under a wrong delimiter, quotation marks may pair up in any way.
        with suppress(InputError):
            for line, cells in islice(_rows(path, text, delimiter), _MAX_TITLE_ROWS):
                found = len(wanted.intersection(map(bare, cells)))
                candidates.append(((found, -line, len(cells)), delimiter, line, cells))
    expected = f"the header needs {', '.join(names)}, separated by commas, semicolons or tabs"
    if not candidates:
        raise InputError(f"{place(path, 1)}: there is no table; {expected}")
    _, delimiter, line, header = max(candidates)
    headings = [bare(cell) for cell in header]
    for name in names:
        if headings.count(bare(name)) > 1:
            raise InputError(f"{place(path, line)}: the column {name} appears twice")
        if bare(name) not in headings:
            hint = ""
            if any(re.fullmatch("lat(itude)?(deg)?", heading) for heading in headings):
                hint = "; project latitude and longitude from degrees to metres first"
            raise InputError(
                f"{place(path, line)}: there is no column {name} in "
                f"{delimiter.join(header)!r:.80}; {expected}{hint}"
            )
    return delimiter, line, header
