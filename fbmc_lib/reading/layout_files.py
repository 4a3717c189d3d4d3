"""Positions from a table or from arrays, in metres, kilometres or degrees."""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from fbmc_lib.errors import InputError
from fbmc_lib.reading.array_tables import (
    JSON_SUFFIXES,
    Arrays,
    first_cells,
    is_list,
    last_name,
    named_arrays,
    table_of,
)
from fbmc_lib.reading.columns import Column
from fbmc_lib.reading.findings import Cells, are_consecutive, is_index, named, numbers_in, report
from fbmc_lib.reading.tables import Table, quantities, read_table
from fbmc_lib.scenario.doubts import position_doubts
from fbmc_lib.scenario.measurements import USER_HEIGHT_M, Layout, Point
from fbmc_lib.scenario.units import DEGREES, METRES, scaled
from fbmc_lib.scenario.words import bare, quietly

_ROLE = "ap|accesspoint|bs|bts|basestation|[eg]nb|[eg]?nodeb|o?ru|rr[hu]|trp|tx|transmitter"
_KINDS = {
    "ap": f"{_ROLE}|tower|mast|pole|rooftop|site|gateway|"
    "(?:macro|micro|pico|femto|small)(?:cell)?|cell",
    "user": "user|ue|userequipment|ut|ms|mt|mobile(?:station)?|client|sta|terminal|device|cpe|rx|"
    "receiver|subscriber",
}
_PLACE = "(?:pos(?:ition)?|loc(?:ation)?|coord(?:inate)?)s?"
_OF = f"(?:ap|bs|site|utm|gps|local)?(?:{_PLACE})?"
_KIND = Column("kind", optional=True)
_X = Column("x_m", f"{_OF}(?:x|utme|east(?:ings?)?)(?:{_PLACE})?", METRES)
_Y = Column("y_m", f"{_OF}(?:y|utmn|north(?:ings?)?)(?:{_PLACE})?", METRES)
_Z = Column("z_m", f"{_OF}(?:z(?:{_PLACE})?|(?:ant(?:enna)?)?heights?(?:agl)?)", METRES, True)
_ANGLES = {**DEGREES, "": 1}
_LAT = Column("lat", f"{_OF}lat(?:itude)?s?(?:dd|wgs84)?", {**_ANGLES, "n": 1, "s": -1})
_LON = Column("lon", f"{_OF}(?:lng|lon(?:g|gitude)?)s?(?:dd|wgs84)?", {**_ANGLES, "e": 1, "w": -1})
_XY = Column("position_m", f"{_PLACE}|xyz?|x[ij]y", METRES)
_POSITIONS = (_X, _Y, _LAT, _LON, _XY)
_FORMS = ((_X, _Y, _KIND, _Z), (_LAT, _LON, _KIND, _Z), (_XY, _KIND, _Z))
_HIGHEST_M = 9000
_VERTICAL = re.compile("height|^alt(itude|m?$)|^elev|floor")
_NOT_A_LENGTH = re.compile(r"(\b|_)(db[imw]?|[kmg]?hz|m?w|deg|rad)\W*$|°", re.IGNORECASE)
# What a list of sites may give for each AP, by the scenario's key that gives it for all of them.
_ONE_FOR_ALL = {
    "antennas": re.compile(
        r"(ap|bs|tx)?(antennas|(n|no|nr|num|number)(of)?(tx)?(ant(enna)?s?|elements)|"
        r"ant(enna)?s?(count|elements)|antennasperap)"
    ),
    "ap_power_dbm": re.compile(
        r"(ap|bs|tx|transmit|max|output)*(power|pwr|ei?rp|ptx|pmax)(in)?(db[mw]?|[mk]?w|watts?)?"
    ),
}
_SEXAGESIMAL = re.compile(
    r"([-−+]?)(\d{1,3})[°: ] ?([0-5]?\d(?:\.\d+)?)(?:['′: ] ?([0-5]?\d(?:\.\d+)?))?"
)


def read_layout(path: str | Path) -> Layout:
    """Positions, in file order, from a text table or a .mat, .npy, .npz or JSON file.

    The plainest table has the columns kind (ap or user), x_m, y_m and perhaps z_m. Latitude and
    longitude are projected to metres about the first row. With no kind, every row is an AP.
    What had to be inferred is told in one ``FbmcWarning``.
    """
    path, notes = Path(path), list[str]()
    if (arrays := named_arrays(path)) is None:
        table, spare = read_table(path, *_FORMS), Arrays()
    else:
        columns, spare = _as_columns(path, arrays, notes)
        table = table_of(path, columns, _FORMS)
    kinds, points = _kinds(table, notes), _points(table, notes)
    rows = {kind: [row for row, each in enumerate(kinds) if each == kind] for kind in _KINDS}
    if not rows["ap"]:
        raise InputError(f"{table.at(-1)}: the table ends with no aps (rows of kind ap)")
    heights = _heights(table, kinds, notes)
    notes += _unused_columns(first_cells(spare) | table.others, kinds)
    places = {(points[row], heights[row] if heights else 0) for row in rows["ap"]}
    if len(places) < len(rows["ap"]):
        notes.append(
            f"positions are repeated ({len(places)} distinct among {len(rows['ap'])} APs), and "
            "each repeat counts as another AP"
        )
    unitless = [c.name[0] for c in (_X, _Y, _XY, _Z) if not any(table.units.get(c.name, "m"))]
    if set(unitless) - {"z"} or (unitless and heights):
        notes.insert(0, f"{'heights' if unitless == ['z'] else 'positions'} are read as metres")
    report(table, position_doubts(points), notes)
    aps, users = (tuple(points[row] for row in rows[kind]) for kind in _KINDS)
    levels = (tuple(heights[row] for row in rows[kind] if heights) for kind in _KINDS)
    with quietly():
        return Layout(aps, users, path.name, *levels)


def _kind(cell: str) -> str | None:
    letters = bare(cell)
    return next(
        (k for k, words in _KINDS.items() if re.fullmatch(rf"({words})s?\d*", letters)), None
    )


def _kinds(table: Table, notes: list[str]) -> list[str | None]:
    """Each row's kind, from the column of that name or else from one that tells users apart."""
    rows = range(len(table.lines))
    if _KIND.name in table.columns:
        telling = {_KIND.name: table.columns[_KIND.name]}
    else:
        telling = {}
        for heading, cells in table.others.items():
            words = set(map(bare, set(cells.values())))
            found = set(map(_kind, words))
            # A type such as tower or pole says how a site is built, so an unknown one is no fault.
            has_role = any(re.fullmatch(rf"({_ROLE})s?\d*", word) for word in words)
            of_aps = has_role or (found == {"ap"} and len(cells) == len(rows))
            if "user" in found or (of_aps and re.search("type|role|kind", bare(heading))):
                telling[heading] = [cells.get(row, "") for row in rows]
    if not telling:
        for heading, cells in table.others.items():
            kind, rest = _owner(heading)
            if kind == "user" and _is_one_of(rest, _X, _LAT):
                raise InputError(
                    f"{table.path}: {heading!r} puts users beside the APs; give each a row of its "
                    "own, under the headings kind, x_m and y_m"
                )
            if re.fullmatch("(grand)?total|sum|mean|average", bare(cells.get(rows[-1], ""))):
                raise InputError(f"{table.at(-1)}: {cells[rows[-1]]!r} is not a site; remove it")
        telling = {"": ["ap"] * len(rows)}
    readings = {heading: list(map(_kind, cells)) for heading, cells in telling.items()}
    whole = [heading for heading, kinds in readings.items() if None not in kinds]
    heading = (whole or list(readings))[0]
    if not whole:
        row = readings[heading].index(None)
        raise InputError(
            f"{table.at(row)}: {heading} should be ap or user, not {telling[heading][row]!r:.40}"
            + "; if that column means something else, add one named kind" * (heading != "kind")
        )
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


def _points(table: Table, notes: list[str]) -> list[Point]:
    if _X.name in table.columns:
        return list(zip(*quantities(table, _X, _Y), strict=True))
    if _LAT.name in table.columns:
        return _projected(table)
    points = []
    for row, (cell, unit) in enumerate(
        zip(table.columns[_XY.name], table.units[_XY.name], strict=True)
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
    latitudes, longitudes = quantities(replace(table, columns=decimal), _LAT, _LON)
    for row, (latitude, longitude) in enumerate(zip(latitudes, longitudes, strict=True)):
        if abs(latitude) > 90 or abs(longitude) > 360:
            raise InputError(
                f"{table.at(row)}: latitude {latitude:.10g} and longitude {longitude:.10g} are "
                "not a place on Earth; are they swapped, or not in degrees?"
            )
    to_metres = Proj(proj="aeqd", lat_0=latitudes[0], lon_0=longitudes[0], ellps="WGS84")
    return list(zip(*to_metres(longitudes, latitudes), strict=True))


def _decimal_degrees(cell: str) -> str:
    if not (match := _SEXAGESIMAL.fullmatch(cell.replace(",", "."))):
        return cell
    sign, degrees, minutes, seconds = match.groups("0")
    return f"{sign}{int(degrees) + float(minutes) / 60 + float(seconds) / 3600:.12f}"


def _heights(table: Table, kinds: list[str | None], notes: list[str]) -> list[float]:
    """One for each row, or none."""
    cells = table.columns.get(_Z.name, [])
    missing = [row for row, cell in enumerate(cells) if bare(cell) in ("", "na", "nan")]
    if not cells or any(kinds[row] == "ap" for row in missing):
        notes += ["heights are not used, because an AP has none"] * bool(cells)
        return []
    blank = set(missing)
    filled = ["0" if row in blank else cell for row, cell in enumerate(cells)]
    table = replace(table, columns=table.columns | {_Z.name: filled})
    # The other coordinates show which mark is the decimal one.
    heights = quantities(table, _Z, *(c for c in (_X, _Y) if c.name in table.columns))[0]
    if missing or "user" not in kinds:
        notes.append(f"users without a height are put at {USER_HEIGHT_M} m")
    return [USER_HEIGHT_M if row in blank else height for row, height in enumerate(heights)]


def _unused_columns(unused: dict[str, Cells], kinds: list[str | None]) -> Iterator[str]:
    """Notes on those columns that the file's writer may expect to count."""

    def not_used(headings: Collection[str]) -> str:
        return f"{named(headings)} {'is' if len(headings) == 1 else 'are'} not used"

    keys = {
        name: key
        for name in unused
        for key, words in _ONE_FOR_ALL.items()
        if words.fullmatch(bare(name))
    }
    if keys:
        settings = " and ".join(dict.fromkeys(keys.values()))
        yield f"{not_used(keys)}, since all APs share one value: set {settings} in the scenario"
    by_row = dict(enumerate(kinds))
    rest = (name for name in unused if name not in keys)
    if heights := [name for name in rest if _could_be_heights(name, unused[name], by_row)]:
        yield f"{not_used(heights)}; any heights above one level go under z_m"


def _could_be_heights(heading: str, cells: Cells, kinds: dict[int, str | None]) -> bool:
    """Whether an unused column says that it has heights, or has numbers that could be some."""
    if _VERTICAL.search(bare(heading)):
        return True
    if not (values := numbers_in(cells)) or max(map(abs, values)) > _HIGHEST_M:
        return False
    # Numbers that only name the rows differ from row to row, or start again with the users.
    differ = len({(kinds.get(row), cell) for row, cell in cells.items()}) == len(cells)
    counts = are_consecutive(values) and (min(values) in (0, 1) or len(set(values)) > 2)
    is_name = differ and (counts or is_index(heading) or bare(heading) == "name" or _kind(heading))
    return not (is_name or _NOT_A_LENGTH.search(heading) or _is_one_of(heading, *_POSITIONS))


def _as_columns(path: Path, arrays: Arrays, notes: list[str]) -> tuple[Arrays, Arrays]:
    """One array for each coordinate, with APs and users joined under a kind; and the rest."""
    points = arrays.get("features.geometry.coordinates")
    if points is not None and points.ndim == 2:  # GeoJSON, whose geometry gives the positions
        properties = {
            name: each
            for name, each in arrays.items()
            if ".properties." in name and not _is_one_of(last_name(name), *_POSITIONS)
        }
        return properties | dict(zip(("lon", "lat", "altitude"), points.T, strict=False)), {}
    groups, spare = _groups(path, arrays)
    for group in groups.values():
        if any(_is_one_of(last_name(heading), _X, _LAT) for heading in group):
            group.pop("", None)  # beside x and y, an array named ap holds their numbers
    matrices = [
        each for group in groups.values() for name, each in group.items() if _is_matrix(name, each)
    ]
    axis = _coordinate_axis(path, matrices, notes)
    columns = {kind: _coordinates(group, axis) for kind, group in groups.items()}
    if "" in columns:
        return columns[""], spare
    counts = {kind: max(each.size for each in group.values()) for kind, group in columns.items()}
    joined = {"kind": np.repeat(list(counts), list(counts.values()))}
    for heading in dict.fromkeys(heading for group in columns.values() for heading in group):
        parts = [columns[kind].get(heading, np.full(counts[kind], None)) for kind in counts]
        if [part.size for part in parts] != list(counts.values()) or not all(map(is_list, parts)):
            raise InputError(f"{path}: {heading} should be a list with one value for each point")
        joined[heading] = np.array([value for part in parts for value in part.flat], object)
    return joined, spare


def _groups(path: Path, arrays: Arrays) -> tuple[dict[str, Arrays], Arrays]:
    """The arrays of APs and of users, or all under "" if none is of users; and those of neither."""
    groups: dict[str, Arrays] = {"": {}, "ap": {}, "user": {}}
    for name, array in arrays.items():
        kind, heading = _owner(name)
        if not kind and len(arrays) == 1:
            heading = ""
        is_count = not heading and array.size == 1 and not np.iscomplexobj(array)
        if heading in groups[kind]:
            raise InputError(f"{path}: {name} is a second set of positions; keep one")
        if array.size and not is_count:
            groups[kind][heading] = array
    if not groups["user"]:
        single = {name: each for name, each in groups[""].items() if each.size == 1}
        spare = {name: each for name, each in single.items() if not _is_one_of(last_name(name), _Z)}
        return {"": groups[""] | groups["ap"]}, spare
    return {kind: groups[kind] for kind in _KINDS if groups[kind]}, groups[""]


def _owner(name: str) -> tuple[str, str]:
    """The kind in a name such as ``UEpositions`` or ``aps.x``, and the heading that is left."""
    for text in (last_name(name)[:40], "_".join(name.split(".")[-2:])[:40]):
        for cut in range(len(text) + 1):
            for owner, rest in ((text[:cut], text[cut:]), (text[cut:], text[:cut])):
                heading = rest.strip("_- ").lower()
                if (kind := _kind(owner)) and (
                    not heading or heading in METRES or _is_one_of(heading, *_POSITIONS, _Z)
                ):
                    return kind, heading
    return "", name


def _is_one_of(heading: str, *columns: Column) -> bool:
    return any(column.match(heading, bare(heading)) for column in columns)


def _position_unit(heading: str) -> str | None:
    """The unit of an array of whole positions; None if the array is something else."""
    heading = last_name(heading)
    if not heading or heading in METRES:
        return heading
    match = _XY.match(heading, bare(heading))
    return match[1] if match else None


def _is_matrix(heading: str, array: np.ndarray) -> bool:
    return _position_unit(heading) is not None and array.ndim == 2 and not np.iscomplexobj(array)


def _coordinate_axis(path: Path, matrices: list[np.ndarray], notes: list[str]) -> int:
    """Whether x, y and z run along the matrices' columns (0) or their rows (1)."""
    axes = [axis for axis in (1, 0) if all(each.shape[axis] in (2, 3) for each in matrices)]
    if not matrices or (axes and path.suffix.lower() in JSON_SUFFIXES):
        return axes[0]
    if len(axes) > 1:
        axes = [axis for axis in axes if len({each.shape[axis] for each in matrices}) == 1]
    if len(axes) != 1:
        shapes = " and ".join(str(each.shape) for each in matrices)
        raise InputError(
            f"{path}: the shape {shapes} does not show which numbers are x and y; save x + jy, "
            "or lists named ap_x_m, ap_y_m, user_x_m and user_y_m"
        )
    notes.append(f"each {'row' if axes[0] else 'column'} is read as one point")
    return axes[0]


def _coordinates(group: Arrays, axis: int) -> Arrays:
    """The arrays, with those of whole positions split into x, y and perhaps z."""
    columns = {}
    for heading, array in group.items():
        unit = _position_unit(heading)
        if unit is not None and np.iscomplexobj(array):
            parts = [array.real, array.imag]
        elif _is_matrix(heading, array):
            parts = list(array.T if axis else array)
        elif unit is not None and array.size in (2, 3) and array.dtype.kind != "U":
            parts = list(array.reshape(-1, 1))
        else:
            columns[heading] = array
            continue
        columns |= {
            f"{name} {unit}".strip(): part for name, part in zip("xyz", parts, strict=False)
        }
    count = max((each.size for each in columns.values()), default=0)
    for heading, array in columns.items():
        if array.size == 1 and _is_one_of(last_name(heading), _Z):  # one height for all
            columns[heading] = np.repeat(array, count)
    return columns
