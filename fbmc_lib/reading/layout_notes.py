"""The notes and doubts of a layout's file: what was inferred, repeated or left unused."""

import re

import numpy as np

from fbmc_lib.notes import Doubt
from fbmc_lib.reading.array_files import PASSED_OVER
from fbmc_lib.reading.array_tables import (
    Arrays,
)
from fbmc_lib.reading.findings import (
    Cells,
    are_consecutive,
    is_index,
    named,
    numbers_in,
)
from fbmc_lib.reading.layout_tables import (
    HIGHEST_M,
    PLACE,
    POSITIONS,
    XY,
    X,
    Y,
    Z,
    is_one_of,
    kind_of,
)
from fbmc_lib.reading.tables import Table
from fbmc_lib.scenario.measurements import Point
from fbmc_lib.scenario.noted import KeyDoubt
from fbmc_lib.scenario.parameters import Scenario
from fbmc_lib.scenario.words import bare

_SMALLEST_SURE_SPAN = 10  # of a layout with no unit; the path loss is flat within 10 m
_VERTICAL = re.compile("height|hgt|agl|^alt(itude|m?$)|^elev|floor|storey|^level$")
_NOT_A_LENGTH = re.compile(r"(\b|_)(db[imw]?|[kmg]?hz|m?w|deg|rad)\W*$|°", re.IGNORECASE)
# What a list of sites may give for each AP, by the scenario's key that gives it for all of them.
_ONE_FOR_ALL = {
    "antennas": re.compile(
        r"(ap|bs|tx)?(antennas|(n|no|nr|num|number)(of)?(tx)?(ant(enna)?s?|elements)|"
        r"ant(enna)?s?(count|elements)|antennasperap)"
    ),
    "ap_power_dbm": re.compile(
        r"(ap|bs|tx|transmit|max|output)*(power|pwr|ei?rp|ptx|pmax)(in)?(db[mw]?|[mk]?w|watts?)?|"
        r"(ap|bs|tx|max)*p(db[mw]|[mk]?w)"
    ),
}


def notice_missing_units(table: Table, points: list[Point], heights: list[float]) -> None:
    """Say what was taken for metres, and doubt it where kilometres are as likely."""
    unitless = {name for name, units in table.units.items() if not any(units)}
    if unitless & {X.name, Y.name, XY.name}:
        span = np.ptp(points, axis=0).max()
        if 0 < span < _SMALLEST_SURE_SPAN:
            text = f"the positions have no unit, and a width of {span:.2g} could be m or km"
            table.note(Doubt(f"{text}; name them x_m and y_m, or x_km and y_km"))
        else:
            table.note("positions are read as metres")
    elif heights and Z.name in unitless:
        table.note("heights are read as metres")


def notice_repeats(
    table: Table, kinds: list[str | None], points: list[Point], heights: list[float]
) -> None:
    """Doubt a row that is there twice. Sectors share a mast, but something tells them apart."""
    labels: list[list[tuple[str, str]]] = [[] for _ in kinds]
    for heading, cells in table.others.items():
        for row, cell in cells.items():
            labels[row].append((heading, cell))
    first_rows: dict[tuple[object, ...], int] = {}
    masts = set()
    for row, kind in enumerate(kinds):
        position = (points[row], heights[row] if heights else 0)
        first = first_rows.setdefault((kind, position, *labels[row]), row)
        if first != row:
            advice = "remove one, or if both are meant, give them different names in a column"
            table.note(Doubt(f"the same {kind} is listed twice; {advice}"), first, row)
            return
        if kind == "ap":
            masts.add(position)
    if len(masts) < kinds.count("ap"):
        table.note(
            f"positions are repeated ({len(masts)} distinct among {kinds.count('ap')} APs), and "
            "each repeat counts as another AP"
        )


def notice_lost_users(table: Table, arrays: Arrays, notes: list[str]) -> None:
    """Doubt a layout of APs alone whose file holds what may be the users' positions."""
    if PASSED_OVER in notes:
        table.note(Doubt(f"there are no users, and {PASSED_OVER}"))
    for name, array in arrays.items():
        words = re.findall("[A-Z]+(?![a-z])|[A-Z]?[a-z]+", name)
        about_a_place = re.search(f"{PLACE}|xy|start|point", bare(name))
        if array.size > 1 and about_a_place and "user" in map(kind_of, words):
            advice = "name it user_position, or remove it to have users dropped at random"
            table.note(Doubt(f"{name!r:.60} seems to place users, but is not read; {advice}"))


def notice_unused_columns(
    table: Table, unused: dict[str, Cells], kinds: list[str | None], heights: list[float]
) -> None:
    """Of the columns that the file's writer may expect to count."""
    kind_by_row = dict(enumerate(kinds))
    perhaps_heights = []
    for heading, cells in unused.items():
        keys = [key for key, words in _ONE_FOR_ALL.items() if words.fullmatch(bare(heading))]
        if keys:
            of_aps = {row: cell for row, cell in cells.items() if kind_by_row.get(row) == "ap"}
            _notice_key(table, heading, of_aps, keys[0])
        elif not heights and _says_heights(heading, cells):
            advice = "name it z_m if it has metres above one level, or else remove it"
            table.note(Doubt(f"{heading!r:.40} is not used; {advice}"))
        elif _could_be_heights(heading, cells, kind_by_row):
            perhaps_heights.append(heading)
    if perhaps_heights:
        verb = "is" if len(perhaps_heights) == 1 else "are"
        unused_ones = f"{named(perhaps_heights)} {verb} not used"
        table.note(f"{unused_ones}; any heights above one level go under z_m")


def _notice_key(table: Table, heading: str, cells: Cells, key: str) -> None:
    """Of a column that gives each AP what the scenario's ``key`` gives to all."""
    text = f"{heading!r:.40} is not used, since all APs share the scenario's {key}"
    values = set(numbers_in(cells))
    if cells and values != {getattr(Scenario, key)}:
        example = f"{heading!r:.40} gives {next(iter(cells.values())):.20}"
        advice = f"set {key}, which all APs share, or remove the column"
        table.note(KeyDoubt.of(key, f"{example}, but the scenario does not set {key}; {advice}"))
    table.note(text)


def _says_heights(heading: str, cells: Cells) -> bool:
    """Whether an unused column is vertical by its name, and would change some distance."""
    values = set(numbers_in(cells))
    if not _VERTICAL.search(bare(heading)) or _NOT_A_LENGTH.search(heading):
        return False
    is_ground_level = re.match("alt|elev|ground", bare(heading))
    return len(values) > 1 or (any(values) and not is_ground_level)


def _could_be_heights(heading: str, cells: Cells, kinds: dict[int, str | None]) -> bool:
    """Whether an unused column says that it has heights, or has numbers that could be some."""
    if _VERTICAL.search(bare(heading)):
        return True
    values = numbers_in(cells)
    if not values or max(map(abs, values)) > HIGHEST_M:
        return False
    # Numbers that only name the rows differ from row to row, or start again with the users.
    differ = len({(kinds.get(row), cell) for row, cell in cells.items()}) == len(cells)
    counts = are_consecutive(values) and (min(values) in (0, 1) or len(set(values)) > 2)
    is_name = differ and (
        counts or is_index(heading) or bare(heading) == "name" or kind_of(heading)
    )
    return not (is_name or _NOT_A_LENGTH.search(heading) or is_one_of(heading, *POSITIONS))
