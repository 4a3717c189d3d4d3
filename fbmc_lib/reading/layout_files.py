"""Positions from a table or from arrays, in metres, kilometres or degrees."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from fbmc_lib.errors import InputError
from fbmc_lib.notes import Doubt
from fbmc_lib.reading.array_files import PASSED_OVER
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
from fbmc_lib.reading.findings import (
    Cells,
    all_notes,
    are_consecutive,
    is_index,
    named,
    numbers_in,
    report,
)
from fbmc_lib.reading.tables import Table, quantities, read_table
from fbmc_lib.scenario.doubts import position_doubts
from fbmc_lib.scenario.measurements import USER_HEIGHT_M, Layout, Point
from fbmc_lib.scenario.noted import KeyDoubt
from fbmc_lib.scenario.parameters import Scenario
from fbmc_lib.scenario.units import DEGREES, METRES, scaled
from fbmc_lib.scenario.words import bare

_ROLE = "ap|accesspoint|bs|bts|basestation|[eg]nb|[eg]?nodeb|o?ru|rr[hu]|trp|tx|transmitter"
_KINDS = {
    "ap": f"{_ROLE}|tower|mast|pole|rooftop|site|gateway|"
    "(?:macro|micro|pico|femto|small)(?:cell)?|cell",
    "user": "user|ue|userequipment|ut|ms|mt|mobile(?:station)?|client|sta|terminal|device|cpe|rx|"
    "receiver|subscriber",
}
_PLACE = "(?:pos(?:ition)?|loc(?:ation)?|coord(?:inate)?)s?"
_OF = f"(?:ap|bs|site|utm|gps|local)?(?:{_PLACE})?"
_HEIGHT = "(?:ant(?:enna)?|mast|tower)?(?:heights?|hg?t)(?:agl)?"
_HIGHEST_M = 9000
_SMALLEST_SURE_SPAN = 10  # of a layout with no unit; the path loss is flat within 10 m
_KIND = Column("kind", optional=True)
_X = Column("x_m", f"{_OF}(?:x|utme|east(?:ings?)?)(?:{_PLACE})?", METRES)
_Y = Column("y_m", f"{_OF}(?:y|utmn|north(?:ings?)?)(?:{_PLACE})?", METRES)
_Z = Column("z_m", f"{_OF}(?:z(?:{_PLACE})?|{_HEIGHT})", METRES, True, largest=_HIGHEST_M)
_ANGLES = {**DEGREES, "": 1}
_LAT = Column("lat", f"{_OF}lat(?:itude)?s?(?:dd|wgs84)?", {**_ANGLES, "n": 1, "s": -1}, largest=90)
_LON = Column(
    "lon",
    f"{_OF}(?:lng|lon(?:g|gitude)?)s?(?:dd|wgs84)?",
    {**_ANGLES, "e": 1, "w": -1},
    largest=360,
)
_XY = Column("position_m", f"{_PLACE}|xyz?|x[ij]y", METRES)
_POSITIONS = (_X, _Y, _LAT, _LON, _XY)
_FORMS = ((_X, _Y, _KIND, _Z), (_LAT, _LON, _KIND, _Z), (_XY, _KIND, _Z))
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
_SEXAGESIMAL = re.compile(
    r"([-−+]?)(\d{1,3})[°: ] ?([0-5]?\d(?:\.\d+)?)(?:['′: ] ?([0-5]?\d(?:\.\d+)?))?"
)


def read_layout(path: str | Path) -> Layout:
    """Positions, in file order, from a text table or a .mat, .npy, .npz or JSON file.

    The plainest table has the columns kind (ap or user), x_m, y_m and perhaps z_m. Latitude and
    longitude are projected to metres about the first row. With no kind, every row is an AP.
    What had to be inferred is in the layout's ``notes``.
    """
    path = Path(path)
    notes: list[str] = []
    arrays = named_arrays(path, notes)
    if arrays is None:
        table, spare = read_table(path, *_FORMS), Arrays()
    else:
        columns, spare = _as_columns(path, arrays, notes)
        table = table_of(path, columns, _FORMS)
    kinds = _kinds(table, notes)
    if "ap" not in kinds:
        raise InputError(f"{table.at(-1)}: the table ends with no aps (rows of kind ap)")
    points = _points(table, notes)
    heights = _heights(table, kinds, notes)

    report(table, position_doubts(points))
    _notice_missing_units(table, points, heights)
    _notice_repeats(table, kinds, points, heights)
    if arrays is not None and "user" not in kinds:
        _notice_lost_users(table, arrays, notes)
    _notice_unused_columns(table, first_cells(spare) | table.others, kinds, heights)

    aps = [row for row, kind in enumerate(kinds) if kind == "ap"]
    users = [row for row, kind in enumerate(kinds) if kind == "user"]
    layout = Layout(
        aps=tuple(points[row] for row in aps),
        users=tuple(points[row] for row in users),
        name=path.name,
        ap_heights_m=tuple(heights[row] for row in aps if heights),
        user_heights_m=tuple(heights[row] for row in users if heights),
    )
    return layout.with_notes(all_notes(table, notes))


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
        if len(missing) < len(cells):
            advice = "give every AP one, or remove them all"
            notes.append(Doubt(f"heights are not used, because an AP has none; {advice}"))
        return []
    blank = set(missing)
    filled = ["0" if row in blank else cell for row, cell in enumerate(cells)]
    table = replace(table, columns=table.columns | {_Z.name: filled})
    # The other coordinates show which mark is the decimal one.
    heights = quantities(table, _Z, *(c for c in (_X, _Y) if c.name in table.columns))[0]
    if missing or "user" not in kinds:
        notes.append(f"users without a height are put at {USER_HEIGHT_M} m")
    return [USER_HEIGHT_M if row in blank else height for row, height in enumerate(heights)]


def _notice_missing_units(table: Table, points: list[Point], heights: list[float]) -> None:
    unitless = {name for name, units in table.units.items() if not any(units)}
    if unitless & {_X.name, _Y.name, _XY.name}:
        span = np.ptp(points, axis=0).max()
        if 0 < span < _SMALLEST_SURE_SPAN:
            text = f"the positions have no unit, and a width of {span:.2g} could be m or km"
            table.note(Doubt(f"{text}; name them x_m and y_m, or x_km and y_km"))
        else:
            table.note("positions are read as metres")
    elif heights and _Z.name in unitless:
        table.note("heights are read as metres")


def _notice_repeats(
    table: Table, kinds: list[str | None], points: list[Point], heights: list[float]
) -> None:
    """Doubt a row that is there twice. Sectors share a mast, but something tells them apart."""
    first_rows: dict[tuple[object, ...], int] = {}
    masts = set()
    for row, kind in enumerate(kinds):
        position = (points[row], heights[row] if heights else 0)
        labels = [cells.get(row) for cells in table.others.values()]
        first = first_rows.setdefault((kind, position, *labels), row)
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


def _notice_lost_users(table: Table, arrays: Arrays, notes: list[str]) -> None:
    """Doubt a layout of APs alone whose file holds what may be the users' positions."""
    if PASSED_OVER in notes:
        table.note(Doubt(f"there are no users, and {PASSED_OVER}"))
    for name, cells in zip(arrays, map(_first_numbers, arrays.values()), strict=True):
        words = re.findall("[A-Z]+(?![a-z])|[A-Z]?[a-z]+", name)
        about_a_place = re.search(f"{_PLACE}|xy|start|point", bare(name))
        if len(cells) > 1 and about_a_place and "user" in map(_kind, words):
            advice = "name it user_position, or remove it to have users dropped at random"
            table.note(Doubt(f"{name!r:.60} seems to place users, but is not read; {advice}"))


def _first_numbers(array: np.ndarray) -> list[float]:
    return numbers_in(first_cells({"": array}).get("", {}))


def _notice_unused_columns(
    table: Table, unused: dict[str, Cells], kinds: list[str | None], heights: list[float]
) -> None:
    """Of the columns that the file's writer may expect to count."""
    perhaps_heights = []
    for heading, cells in unused.items():
        keys = [key for key, words in _ONE_FOR_ALL.items() if words.fullmatch(bare(heading))]
        if keys:
            of_aps = {row: cell for row, cell in cells.items() if kinds[row : row + 1] == ["ap"]}
            _notice_key(table, heading, of_aps, keys[0])
        elif not heights and _says_heights(heading, cells):
            advice = "name it z_m if it has heights above one level, or else remove it"
            table.note(Doubt(f"{heading!r:.40} is not used; {advice}"))
        elif _could_be_heights(heading, cells, dict(enumerate(kinds))):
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
    _require_one_layout(path, groups)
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


def _require_one_layout(path: Path, groups: dict[str, Arrays]) -> None:
    """Refuse positions with an axis too many, along which a simulator keeps its drops."""
    shapes = []
    for group in groups.values():
        for heading, array in group.items():
            shape = array.squeeze().shape
            is_whole = _position_unit(heading) is not None
            if is_whole and len(shape) == (2 if np.iscomplexobj(array) else 3):
                shapes.append(shape)
    if not shapes:
        return
    # The drops come first or last, and are as many for the APs as for the users.
    ends = [{shape[axis] for shape in shapes} for axis in (0, -1)]
    counts = {min(sizes) for sizes in ends if len(sizes) == 1}
    counts = counts - {2, 3} or counts  # 2 and 3 more likely count the coordinates
    count = counts.pop() if len(counts) == 1 else "several"
    shown = " and ".join(map(str, shapes))
    raise InputError(f"{path}: by the shape {shown}, it holds {count} layouts; keep one")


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
