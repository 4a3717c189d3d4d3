"""Named columns from a text file, however a person or a spreadsheet saved it."""

import csv
import io
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice, pairwise
from pathlib import Path

from fbmc_lib.errors import InputError
from fbmc_lib.notes import Doubt
from fbmc_lib.reading.columns import Column, Form, Header, needed, read_header
from fbmc_lib.reading.opening import place, read_table_text
from fbmc_lib.scenario.noted import placed
from fbmc_lib.scenario.units import scaled, split_unit
from fbmc_lib.scenario.words import bare

MAX_TABLE_BYTES = 10_000_000
MAX_TABLE_ROWS = 100_000
_MAX_COLUMNS = 16_384  # as in a spreadsheet
_MAX_TITLE_ROWS = 200
_SPACES = (" ", "  ")  # any run of them, or only runs of two or more
_DELIMITERS = (",", ";", "\t", "|", *_SPACES)
# Between spaces, a unit belongs to the number or the heading before it.
_SPACE_BEFORE_UNIT = re.compile(
    r"(?<=\d) (?=(?:[nuµμm]?s|dB[mW]?|k?m)(?!\S))|(?<=\w) (?=[(\[])", re.IGNORECASE
)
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
    headings: dict[str, str] = field(default_factory=dict)  # of the wanted columns, as written
    units: dict[str, list[str]] = field(default_factory=dict)  # of each cell; "" if it has none
    others: dict[str, dict[int, str]] = field(default_factory=dict)  # by heading, then by row
    joints: list[int] = field(default_factory=list)  # the rows that follow a repeated header
    notes: list[str] = field(default_factory=list)

    def at(self, *rows: int) -> str:
        """Where these rows, counted from 0, are in the file."""
        where = place(self.path, *(self.lines[row] for row in rows))
        return where if self.delimiter else re.sub(r"line(?=s? [\d and]+$)", "item", where)

    def note(self, note: str, *rows: int) -> None:
        """Keep a note or a doubt. It is saved with results, so it does not name the folder."""
        name = Path(self.path.name)
        where = replace(self, path=name).at(*rows) if rows else str(name)
        self.notes.append(placed(where, note))

    def add(self, line: int, cells: Sequence[str], header: Header, found: "_Found") -> None:
        """Append a row, with the units taken off its cells."""
        row, positions = len(self.lines), {position for _, position, _ in found}
        self.lines.append(line)
        for column, position, unit in found:
            cell, own_unit = split_unit(_cell(cells, position), column.units)
            if not cell and not column.optional:
                shown = (self.delimiter or ",").join(cells)
                raise InputError(f"{self.at(row)}: {column.name} is empty in {shown!r:.60}")
            self.headings[column.name] = header.cells[position]
            self.columns.setdefault(column.name, []).append(cell)
            self.units.setdefault(column.name, []).append(own_unit or unit)
        for position, (heading, cell) in enumerate(zip(header.cells, cells, strict=False)):
            if cell and position not in positions:
                self.others.setdefault(heading or f"column {position + 1}", {})[row] = cell


_Found = list[tuple[Column, int, str]]


def read_table(path: Path, names: Sequence[str | Column], *alternatives: Form) -> Table:
    """The columns ``names``, or those of the alternative that the header fits better.

    Titles, empty rows and comments are passed over. A unit may stand in a heading, in a row under
    the header, or in a cell.
    """
    forms = [[Column(name) if isinstance(name, str) else name for name in names], *alternatives]
    text = read_table_text(path, MAX_TABLE_BYTES)
    delimiter, header_line, header, found = _find_header(path, text, forms)
    positions, width = [position for _, position, _ in found], len(header.cells)
    headings = [bare(header.cells[position]) for position in positions]
    table, spaced = Table(path, delimiter, [], {}), delimiter in _SPACES
    rows = list(islice(_rows(path, text, delimiter), MAX_TABLE_ROWS + 1))
    if len(rows) > MAX_TABLE_ROWS:
        raise InputError(f"{place(path, rows[-1][0])}: past the limit of {MAX_TABLE_ROWS} rows")
    hashed: dict[int, str] = {}
    for line, cells in rows:
        where = place(path, line)
        wanted = [_cell(cells, position) for position in positions]
        if spaced and re.fullmatch(r"[#%]+|[-=_]{3,}", cells[0]):  # a comment or a rule
            continue
        if line <= header_line:
            if sum(bool(_readings(cell)) for cell in wanted) >= 2:
                raise InputError(
                    f"{where}: a row of data is above the header on line {header_line}"
                )
            continue
        if all(bare(cell) == heading for cell, heading in zip(wanted, headings, strict=True)):
            table.joints.append(len(table.lines))
            continue
        if not table.lines and (len(cells) == width or not spaced):
            with_units = _with_units(where, cells, found)
            if with_units:
                found = with_units
                continue
        if cells[0].startswith("#"):
            if _is_comment(cells, positions):
                continue
            hashed[len(table.lines)] = cells[0]
        if any(_holds_a_row(cell, delimiter, max(positions)) for cell in cells if "\n" in cell):
            raise InputError(f"{where}: a quotation mark opens here and swallows the next row")
        if any(cells[width:]) or (spaced and len(cells) < width):
            hint = ""
            if delimiter == ",":
                hint = "; with decimal commas, separate cells by semicolons"
            elif spaced:
                hint = "; if a cell is empty or has a space, separate cells by commas"
            raise InputError(f"{where}: {len(cells)} cells under {width} headings{hint}")
        table.add(line, cells, header, found)
    if not table.lines:
        raise InputError(f"{place(path, header_line)}: there are no rows under the header")
    if table.joints:
        table.note("the header is repeated; the rows above and below it are joined")
    if 0 < len(hashed) < len(table.lines):  # if all start with #, that is how they are numbered
        row, label = next(iter(hashed.items()))
        advice = "put a space after the # of a comment, or take it off a label"
        table.note(Doubt(f"{label!r:.40} could be a label or a comment; {advice}"), row)
    return table


def quantities(table: Table, *columns: Column) -> list[list[float]]:
    """Columns as numbers in their base units. A column that gives no unit is left as it is."""
    converted = []
    for column, values in zip(columns, numbers(table, *columns), strict=True):
        units = table.units[column.name]
        if any(units) and "" not in column.units:
            for row, (value, unit) in enumerate(zip(values, units, strict=True)):
                if value and not unit:
                    raise InputError(
                        f"{table.at(row)}: {value:g} has no unit, while other cells under "
                        f"{table.headings[column.name]!r} have one; add it"
                    )
        sizes = (column.units.get(unit, 1) for unit in units)
        converted.append(list(map(scaled, values, sizes)))
    return converted


def numbers(table: Table, *columns: Column) -> list[list[float]]:
    """Columns as numbers. Whether 1,234 is about one or a thousand, the other cells must show."""
    readings = {each.name: list(map(_readings, table.columns[each.name])) for each in columns}
    marks = {
        mark for cells in readings.values() for cell in cells if len(cell) == 1 for mark in cell
    }

    def number(column: Column, row: int) -> float:
        name = column.name
        cell, options = table.columns[name][row], readings[name][row]
        if not options:
            raise InputError(f"{table.at(row)}: {name} should be a number, not {cell!r:.40}")
        if len(set(options.values())) == 1:
            return next(iter(options.values()))
        if len(marks) == 1:
            return options[next(iter(marks))]
        usual = "," if table.delimiter == ";" else "."
        small, large = sorted(options.values(), key=abs)
        either = f"{name} {cell!r} could be {small:g} or {large:g}; write {cell}0 or {large:g}"
        if marks or usual not in cell:
            raise InputError(f"{table.at(row)}: {either}")
        if table.delimiter not in ",;":  # tabs say nothing about the writer's country
            size = column.units.get(table.units[name][row], 1)
            if abs(large * size) <= column.largest:
                table.note(Doubt(either), row)
            marks.add(usual)
        return options[usual]

    return [[number(column, row) for row in range(len(table.lines))] for column in columns]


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
    lines: Iterator[str] = io.StringIO(text)
    if delimiter in _SPACES:
        lines, delimiter = map(partial(_with_tabs, gap=delimiter), lines), "\t"
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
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


def _with_tabs(line: str, gap: str) -> str:
    line = _SPACE_BEFORE_UNIT.sub("", line.replace("\u00a0", " ")).replace("\t", "  ")
    return re.sub(f"{gap} *", "\t", line.strip(" \n")) + "\n"


def _is_comment(cells: list[str], positions: list[int]) -> bool:
    """Whether a row that starts with # is a comment. Data must not vanish for looking like one."""
    if cells[0].startswith("# ") or not any(cells[1:]):
        return True
    if 0 in positions:  # a spreadsheet's error, such as #N/A or ####, goes on to be refused
        return not (cells[0].isupper() or set(cells[0]) == {"#"})
    return False


def _holds_a_row(cell: str, delimiter: str, delimiters_in_a_row: int) -> bool:
    """Whether a cell of several lines is more likely two rows than a long note."""
    return cell.count(delimiter) >= delimiters_in_a_row and len(re.findall(r"\d+", cell)) >= 2


def _cell(cells: Sequence[str], position: int) -> str:
    return cells[position] if position < len(cells) else ""


def _with_units(where: str, cells: list[str], found: _Found) -> _Found | None:
    """The columns with the units of this row, if it is a row of units. A dash stands for none."""
    changed, any_unit = [], not bare("".join(cells))
    for column, position, unit in found:
        cell = _cell(cells, position)
        given = bare(cell).removeprefix("in")
        if given and given in column.units:
            if unit and column.units[given] != column.units[unit]:
                raise InputError(f"{where}: the unit {cell!r} contradicts {unit} above it")
            unit, any_unit = given, True
        elif given and (column.units or not given.isalpha()):
            return None
        changed.append((column, position, unit))
    return changed if any_unit else None


def _find_header(path: Path, text: str, forms: Sequence[Form]) -> tuple[str, int, Header, _Found]:
    """The delimiter, line, headings and columns of the row that fits one of ``forms`` best."""
    candidates = []
    for delimiter in _DELIMITERS:
        rows: list[tuple[int, list[str]]] = []
        # Under a wrong delimiter, quotation marks may pair up in any way.
        with suppress(InputError):
            rows.extend(islice(_rows(path, text, delimiter), _MAX_TITLE_ROWS))
        for (line, cells), (_, below) in pairwise([*rows, (0, [])]):
            spaced = delimiter in _SPACES
            if spaced and cells[0] in ("#", "%") and len(below) < len(cells):
                cells = cells[1:]  # as np.savetxt writes it
            header = read_header(cells, forms)
            complete, sureness = header.merit
            # The words of a title are apart too, but they have no cells under them.
            aligned = not spaced or (complete and len(below) == len(cells))
            # Nor may a heading fall apart: Delay τ (ns) would seem to be two delays.
            aligned &= not (delimiter == " " and any(map(header.is_twice, header.form)))
            rank = (complete, aligned, sureness, not spaced, -line, len(cells))
            candidates.append((rank, delimiter, line, header))
    advice = f"the header needs {needed(forms)}, separated by commas, semicolons, tabs or spaces"
    if not candidates:
        raise InputError(f"{place(path, 1)}: there is no table; {advice}")
    _, delimiter, line, header = max(candidates, key=lambda candidate: candidate[0])
    return delimiter, line, header, header.columns(place(path, line), advice)
