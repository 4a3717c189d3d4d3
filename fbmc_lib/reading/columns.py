"""Which heading of a table is which column, and in what unit."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from fbmc_lib.errors import InputError
from fbmc_lib.scenario.units import Units
from fbmc_lib.scenario.words import bare

_MAX_HEADING = 80
_PLAIN = 3  # the sureness of a column under its own name
# The τ of "Delay τ (ns)", or the P_k of "Power P_k". One that ends a heading in brackets, or that
# follows a stroke, may be a unit that we do not know.
_SYMBOL = re.compile(
    r"(?<=\w)[\s,_(\[$\\|]+(?:[^\W\d_]|tau|lambda|beta|phi)"
    r"(?:(?:_\{?|[(\[])[ijklnτ][})\]]?|[ᵢⱼₖₗₙ])?(?![^\W_]|\$?[)\]]$)"
)


@dataclass(frozen=True)
class Column:
    """A column that a reader wants.

    Attributes:
        name: its plain heading, such as ``delay_ns``, which wins over any other.
        words: a pattern for its other headings, without case, punctuation or unit.
        units: the units that it may have. One spelt "" makes the unit optional.
        optional: whether the column, or any of its cells, may be missing.
        largest: a size that no value has, which shows that the point in 48.125 is a decimal one.
    """

    name: str
    words: str = ""
    units: Units = field(default_factory=dict)
    optional: bool = False
    largest: float = math.inf

    def match(self, heading: str, letters: str) -> tuple[int, str] | None:
        """How sure it is that a heading is this column, from 1 to 3, and the unit that it gives."""
        if letters == self.name.replace("_", ""):
            unit = self.name.rpartition("_")[2]
            return _PLAIN, unit if unit in self.units else ""
        if not self.words or not re.match(self.words, letters):
            return None
        for unit in filter(None, self.units):
            # A single letter must stand apart: "delay_s" is in seconds, but "delays" is not.
            apart = len(unit) > 1 or re.search(r"[\W_][^\W_][\W_]*$", heading)
            if apart and re.fullmatch(f"(?:{self.words})(?:in)?{unit}", letters):
                return 2, unit
        if not re.fullmatch(self.words, letters):
            return None
        needs_no_unit = "" in self.units
        return (2 if needs_no_unit else 1), ""


Form = Sequence[Column]
"""The columns of one way to write a table."""
_Headings = list[tuple[int, str, str]]  # the position, the text and its letters


@dataclass(frozen=True)
class Header:
    """A row of headings, read as one form."""

    cells: Sequence[str]
    form: Form
    matches: dict[str, list[tuple[int, int, str]]]  # sureness, position and unit; the surest first

    @property
    def merit(self) -> tuple[bool, int]:
        """Whether no needed column is missing, and how sure the columns are."""
        complete = all(self.matches[column.name] or column.optional for column in self.form)
        return complete, sum(found[0][0] for found in self.matches.values() if found)

    def is_twice(self, column: Column) -> bool:
        """Whether two headings could be this column, and neither is clearly the one meant."""
        found = self.matches[column.name]
        return len(found) > 1 and (found[0][0] < _PLAIN or found[1][0] == _PLAIN)

    def columns(self, where: str, advice: str) -> list[tuple[Column, int, str]]:
        """Each column that is there, with its position and unit."""
        columns = []
        for column in self.form:
            found = self.matches[column.name]
            if self.is_twice(column):
                both = " and ".join(sorted(repr(self.cells[each[1]]) for each in found[:2]))
                raise InputError(
                    f"{where}: the column {column.name} appears twice, as {both}; "
                    "rename or remove the one that is not meant"
                )
            if found:
                columns.append((column, *found[0][1:]))
            elif not column.optional:
                shown = ", ".join(self.cells)
                raise InputError(
                    f"{where}: there is no column {column.name} in {shown!r:.80}; {advice}"
                )
        return columns


def read_header(cells: Sequence[str], forms: Sequence[Form]) -> Header:
    """The headings as the form that they fit best, or the first of those that fit alike."""
    words = [
        (position, cell, bare(cell))
        for position, cell in enumerate(cells)
        if len(cell.strip()) <= _MAX_HEADING and re.search(r"(?![eE])[^\W\d]", cell)
    ]

    def fits(column: Column, headings: _Headings) -> list[tuple[int, int, str]]:
        found = ((column.match(cell, letters), position) for position, cell, letters in headings)
        return sorted(((fit[0], position, fit[1]) for fit, position in found if fit), reverse=True)

    plain = {column.name: fits(column, words) for form in forms for column in form}
    taken = {position for found in plain.values() for _, position, _ in found}
    without_symbols = []
    for position, cell, _ in words:
        rest = _SYMBOL.sub("", cell, count=1)
        if position not in taken and rest != cell:
            without_symbols.append((position, rest, bare(rest)))

    def matches(column: Column) -> list[tuple[int, int, str]]:
        """A heading with a symbol is the last resort, since Power σ may be a spread."""
        return plain[column.name] or [(0, *fit[1:]) for fit in fits(column, without_symbols)]

    headers = [Header(cells, form, {each.name: matches(each) for each in form}) for form in forms]
    return max(headers, key=lambda header: header.merit)


def needed(forms: Sequence[Form]) -> str:
    """The plain headings of the first two forms, for a message."""
    names = (", ".join(each.name for each in form if not each.optional) for form in forms[:2])
    return " or ".join(names)
