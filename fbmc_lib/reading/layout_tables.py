"""The kinds, positions and heights in a layout's table, in metres, kilometres or degrees."""

import re
from dataclasses import replace

import numpy as np

from fbmc_lib.errors import InputError
from fbmc_lib.notes import Doubt
from fbmc_lib.reading.array_tables import (
    last_name,
)
from fbmc_lib.reading.columns import Column
from fbmc_lib.reading.tables import Table, quantities
from fbmc_lib.scenario.measurements import USER_HEIGHT_M, Point
from fbmc_lib.scenario.units import DEGREES, METRES, scaled
from fbmc_lib.scenario.words import bare

_ROLE = "ap|accesspoint|bs|bts|basestation|[eg]nb|[eg]?nodeb|o?ru|rr[hu]|trp|tx|transmitter"
KINDS = {
    "ap": f"{_ROLE}|tower|mast|pole|rooftop|site|gateway|"
    "(?:macro|micro|pico|femto|small)(?:cell)?|cell",
    "user": "user|ue|userequipment|ut|ms|mt|mobile(?:station)?|client|sta|terminal|device|cpe|rx|"
    "receiver|subscriber",
}
PLACE = "(?:pos(?:ition)?|loc(?:ation)?|coord(?:inate)?)s?"
_OF = f"(?:ap|bs|site|utm|gps|local)?(?:{PLACE})?"
_HEIGHT = "(?:ant(?:enna)?|mast|tower)?(?:heights?|hg?t)(?:agl)?"
HIGHEST_M = 9000
_KIND = Column("kind", optional=True)
X = Column("x_m", f"{_OF}(?:x|utme|east(?:ings?)?)(?:{PLACE})?", METRES)
Y = Column("y_m", f"{_OF}(?:y|utmn|north(?:ings?)?)(?:{PLACE})?", METRES)
Z = Column("z_m", f"{_OF}(?:z(?:{PLACE})?|{_HEIGHT})", METRES, True, largest=HIGHEST_M)
_ANGLES = {**DEGREES, "": 1}
LAT = Column("lat", f"{_OF}lat(?:itude)?s?(?:dd|wgs84)?", {**_ANGLES, "n": 1, "s": -1}, largest=90)
LON = Column(
    "lon",
    f"{_OF}(?:lng|lon(?:g|gitude)?)s?(?:dd|wgs84)?",
    {**_ANGLES, "e": 1, "w": -1},
    largest=360,
)
XY = Column("position_m", f"{PLACE}|xyz?|x[ij]y", METRES)
POSITIONS = (X, Y, LAT, LON, XY)
LAYOUT_FORMS = ((X, Y, _KIND, Z), (LAT, LON, _KIND, Z), (XY, _KIND, Z))
_SEXAGESIMAL = re.compile(
    r"([-−+]?)(\d{1,3})[°: ] ?([0-5]?\d(?:\.\d+)?)(?:['′: ] ?([0-5]?\d(?:\.\d+)?))?"
)


def kind_of(cell: str) -> str | None:
    """Whether a word such as gNB or UE3 names an "ap" or a "user"."""
    letters = bare(cell)
    return next(
        (k for k, words in KINDS.items() if re.fullmatch(rf"({words})s?\d*", letters)), None
    )


def kinds_in(table: Table, notes: list[str]) -> list[str | None]:
    """Each row's kind, from the column of that name or else from one that tells users apart."""
    rows = range(len(table.lines))
    if _KIND.name in table.columns:
        telling = {_KIND.name: table.columns[_KIND.name]}
    else:
        telling = {}
        for heading, cells in table.others.items():
            words = set(map(bare, set(cells.values())))
            found = set(map(kind_of, words))
            # A type such as tower or pole says how a site is built, so an unknown one is no fault.
            has_role = any(re.fullmatch(rf"({_ROLE})s?\d*", word) for word in words)
            of_aps = has_role or (found == {"ap"} and len(cells) == len(rows))
            if "user" in found or (of_aps and re.search("type|role|kind", bare(heading))):
                telling[heading] = [cells.get(row, "") for row in rows]
    if not telling:
        for heading, cells in table.others.items():
            kind, rest = owner_of(heading)
            if kind == "user" and is_one_of(rest, X, LAT):
                raise InputError(
                    f"{table.path}: {heading!r} puts users beside the APs; give each a row of its "
                    "own, under the headings kind, x_m and y_m"
                )
            if re.fullmatch("(grand)?total|sum|mean|average", bare(cells.get(rows[-1], ""))):
                raise InputError(f"{table.at(-1)}: {cells[rows[-1]]!r} is not a site; remove it")
        telling = {"": ["ap"] * len(rows)}
    readings = {heading: list(map(kind_of, cells)) for heading, cells in telling.items()}
    whole = [heading for heading, kinds in readings.items() if None not in kinds]
    heading = (whole or list(readings))[0]
    if not whole:
        row = readings[heading].index(None)
        cell = telling[heading][row]
        message = f"{table.at(row)}: {heading} should be ap or user, not {cell!r:.40}"
        if heading != _KIND.name:
            message += "; if that column means something else, add one named kind"
        raise InputError(message)
    if any(readings[other] != readings[heading] for other in whole):
        raise InputError(
            f"{table.path}: the columns {' and '.join(whole)} differ on which rows are users; "
            "name the right one kind"
        )
    if heading != _KIND.name:
        notes.append(
            f"APs and users are told apart by {heading!r}"
            if "user" in readings[heading]
            else f"all {len(rows)} rows are read as APs, and users are dropped among them"
        )
    return readings[heading]


def points_in(table: Table, notes: list[str]) -> list[Point]:
    """Each row's (x, y) in metres."""
    if X.name in table.columns:
        return list(zip(*quantities(table, X, Y), strict=True))
    if LAT.name in table.columns:
        return _projected(table)
    points = []
    for row, (cell, unit) in enumerate(
        zip(table.columns[XY.name], table.units[XY.name], strict=True)
    ):
        try:
            point = complex(cell.replace(" ", "").replace("−", "-").lower().replace("i", "j"))
        except ValueError:
            point = complex("nan")
        if not np.isfinite(point):
            raise InputError(
                f"{table.at(row)}: a position should be like 420-150j, not {cell!r:.40}"
            )
        points.append(
            (scaled(point.real, METRES.get(unit, 1)), scaled(point.imag, METRES.get(unit, 1)))
        )
    if not any(y for _, y in points):
        notes.append("no position has an imaginary part, so all are put on one line")
    return points


def _projected(table: Table) -> list[Point]:
    """Metres east and north of the first row, on the WGS 84 ellipsoid."""
    from pyproj import Proj

    decimal = {name: list(map(_decimal_degrees, table.columns[name])) for name in ("lat", "lon")}
    latitudes, longitudes = quantities(replace(table, columns=decimal), LAT, LON)
    for row, (latitude, longitude) in enumerate(zip(latitudes, longitudes, strict=True)):
        if abs(latitude) > 90 or abs(longitude) > 360:
            raise InputError(
                f"{table.at(row)}: latitude {latitude:.10g} and longitude {longitude:.10g} are "
                "not a place on Earth; are they swapped, or not in degrees?"
            )
    to_metres = Proj(proj="aeqd", lat_0=latitudes[0], lon_0=longitudes[0], ellps="WGS84")
    return list(zip(*to_metres(longitudes, latitudes), strict=True))


def _decimal_degrees(cell: str) -> str:
    match = _SEXAGESIMAL.fullmatch(cell.replace(",", "."))
    if not match:
        return cell
    sign, degrees, minutes, seconds = match.groups("0")
    return f"{sign}{int(degrees) + float(minutes) / 60 + float(seconds) / 3600:.12f}"


def heights_in(table: Table, kinds: list[str | None], notes: list[str]) -> list[float]:
    """One for each row, or none."""
    cells = table.columns.get(Z.name, [])
    missing = [row for row, cell in enumerate(cells) if bare(cell) in ("", "na", "nan")]
    if not cells or any(kinds[row] == "ap" for row in missing):
        if len(missing) < len(cells):
            advice = "give every AP one, or remove them all"
            notes.append(Doubt(f"heights are not used, because an AP has none; {advice}"))
        return []
    blank = set(missing)
    filled = ["0" if row in blank else cell for row, cell in enumerate(cells)]
    table = replace(table, columns=table.columns | {Z.name: filled})
    # The other coordinates show which mark is the decimal one.
    heights = quantities(table, Z, *(c for c in (X, Y) if c.name in table.columns))[0]
    if missing or "user" not in kinds:
        notes.append(f"users without a height are put at {USER_HEIGHT_M} m")
    return [USER_HEIGHT_M if row in blank else height for row, height in enumerate(heights)]


def owner_of(name: str) -> tuple[str, str]:
    """The kind in a name such as ``UEpositions`` or ``aps.x``, and the heading that is left."""
    for text in (last_name(name)[:40], "_".join(name.split(".")[-2:])[:40]):
        for cut in range(len(text) + 1):
            for owner, rest in ((text[:cut], text[cut:]), (text[cut:], text[:cut])):
                heading = rest.strip("_- ").lower()
                kind = kind_of(owner)
                if kind and (not heading or heading in METRES or is_one_of(heading, *POSITIONS, Z)):
                    return kind, heading
    return "", name


def is_one_of(heading: str, *columns: Column) -> bool:
    """Whether the heading could be that of any of these columns."""
    return any(column.match(heading, bare(heading)) for column in columns)
