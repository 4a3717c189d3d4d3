"""Reading given paths from a ray tracer's arrays or from a table."""

import math
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from fbmc_lib.arrays import Complex, Integer, Real
from fbmc_lib.errors import InputError
from fbmc_lib.reading.array_files import ARRAY_SUFFIXES, read_arrays
from fbmc_lib.reading.columns import Column
from fbmc_lib.reading.findings import INDEX, groupings, named, numbers_in, report
from fbmc_lib.reading.profile_files import LEVELS, level_of, powers_db
from fbmc_lib.reading.tables import Table, numbers, quantities, read_table
from fbmc_lib.scenario.doubts import nanosecond_doubts
from fbmc_lib.scenario.paths import MAX_PATH_GAINS, Paths
from fbmc_lib.scenario.units import DEGREES, LINEAR, NANOSECONDS
from fbmc_lib.scenario.words import bare, warn

MAX_PATH_FILE_BYTES = 100_000_000
"""The largest .npz or .mat file of paths, packed or unpacked."""

_INDEX = f"{INDEX}?"
_AXES = (
    Column("snapshot", f"(?:snap(?:shot)?|drop|set|time(?:step)?){_INDEX}", optional=True),
    Column("user", f"(?:user|ue|rx|receiver){_INDEX}"),
    Column("ap", f"(?:ap|accesspoint|bs|tx|transmitter){_INDEX}"),
    Column("antenna", f"(?:ap|bs|tx)?ant(?:enna)?{_INDEX}", optional=True),
)
_DELAY = Column("delay_ns", "(?:path)?(?:delay|tau|τ|toa)", NANOSECONDS)
_REAL = Column("real", "(?:a|h|gain)?re(?:al)?(?:part)?")
_IMAG = Column("imag", "(?:a|h|gain)?im(?:ag(?:inary)?)?(?:part)?")
_PHASE = Column("phase_deg", "(?:path)?phase", DEGREES)
_CARTESIAN = (*_AXES, _DELAY, _REAL, _IMAG)
_POLAR = [(*_AXES, _DELAY, level, _PHASE) for level in LEVELS]
_USER_ANTENNA = re.compile(f"(?:user|ue|rx)ant(?:enna)?{_INDEX}")


def read_paths(path: str | Path) -> Paths:
    """Paths from the arrays ``a`` and ``tau`` of a .npz or .mat file, or from a table.

    The arrays are those of ``Paths``. A table has a row for each path at each antenna, and the
    columns ap, user, delay_ns, and either real and imag or gain_db and phase_deg. The columns
    antenna and snapshot are needed where there are several. Snapshots, APs, users and antennas are
    whole numbers, taken in ascending order.
    """
    path = Path(path)
    if path.suffix.lower() not in ARRAY_SUFFIXES:
        return _from_table(path)
    arrays = read_arrays(path, MAX_PATH_FILE_BYTES)
    return Paths(_array(path, arrays, "a"), _array(path, arrays, "tau"), path.name)


def _array(path: Path, arrays: Mapping[str, np.ndarray], name: str) -> np.ndarray:
    """The array of that name, or else the one field of a struct, in either case."""
    if name in arrays:
        return arrays[name]
    found = [key for key in arrays if bare(key.rpartition(".")[2]) == name]
    if len(found) != 1:
        raise InputError(
            f"{path}: there should be one array named {name}, but the file holds "
            f"{', '.join(arrays) or 'none':.100}; save both, as in np.savez(file, a=a, tau=tau)"
        )
    return arrays[found[0]]


def _from_table(path: Path) -> Paths:
    try:
        table = read_table(path, _CARTESIAN)
    except InputError:  # real and imag win where a table gives both forms
        table = read_table(path, _CARTESIAN, *_POLAR)
    for heading, labels in table.others.items():
        if _USER_ANTENNA.fullmatch(bare(heading)) and len(set(labels.values())) > 1:
            raise InputError(f"{path}: {heading!r} varies, but users have one antenna; keep one")
    notes: list[str] = []
    delays_ns, gains = _delays_and_gains(table, notes)
    _check_nanoseconds(table, np.where(gains != 0, delays_ns, 0))
    places = tuple(_positions(table, axis.name) for axis in _AXES)
    shape = tuple(int(place.max()) + 1 for place in places)
    _require_small(table, shape)
    links = np.ravel_multi_index(places, shape)
    order = np.lexsort((gains, delays_ns, links))
    _notice_repeats(table, order, np.column_stack([links, delays_ns, gains.real, gains.imag]))
    if grouping := list(groupings(table, links.tolist(), delays_ns.tolist())):
        notes.append(
            f"rows that differ in {named(grouping)} are read as paths of one link and antenna; "
            "if they are not, name that column snapshot or antenna"
        )
    elif "antenna" not in table.columns and any(map(numbers_in, table.others.values())):
        notes.append("no column is named antenna, so each AP is read as having one")
    report(table, (), notes)
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order)) - links[order].searchsorted(links[order])
    shape += (int(rank.max()) + 1,)
    _require_small(table, shape)
    a, tau = np.zeros(shape, complex), np.full(shape, -1.0)
    a[*places, rank], tau[*places, rank] = gains, delays_ns / 1e9
    listed = np.zeros(shape[:2], bool)
    listed[places[:2]] = True
    if not listed.all():
        warn(
            f"{path}: some users have no row in some snapshots, where their rate is 0; "
            "number the users of every snapshot alike"
        )
    return Paths(a[:, :, None, ..., None], tau[:, :, None], path.name)


def _delays_and_gains(table: Table, notes: list[str]) -> tuple[Real, Complex]:
    polar = _PHASE.name in table.columns
    columns = (_DELAY, level_of(table), _PHASE) if polar else (_DELAY, _REAL, _IMAG)
    cells = [table.columns[column.name] for column in columns]
    pairs = enumerate(zip(*cells[:2], strict=True))
    padding = [row for row, (delay, part) in pairs if delay.lower() == part.lower() == "nan"]
    for row in padding:
        cells[0][row] = cells[1][row] = cells[2][row] = "0"
    delays_ns, first, second = quantities(table, *columns)
    _require_unit(table, _DELAY, "delay_ns, delay_us or delay_s")
    if not polar:
        return np.array(delays_ns), np.array(first) + 1j * np.array(second)
    _require_unit(table, _PHASE, "phase_deg or phase_rad")
    level = columns[1]
    if set(table.units[level.name]) - {"", "db", *LINEAR}:
        notes.append(f"{table.headings[level.name]!r} is read as a gain: take off the power sent")
    levels_db = np.minimum(powers_db(table, level, first, notes), 1000)  # past any gain, but finite
    levels_db[padding] = -np.inf
    return np.array(delays_ns), 10 ** (levels_db / 20) * np.exp(1j * np.radians(second))


def _require_unit(table: Table, column: Column, headings: str) -> None:
    if not any(table.units[column.name]):
        heading = table.headings[column.name]
        raise InputError(f"{table.path}: {heading!r} has no unit; name it {headings}")


def _positions(table: Table, axis: str) -> Integer:
    """Each row's place along an axis. Counting may start at 0, at 1 or anywhere."""
    if axis not in table.columns:
        return np.zeros(len(table.lines), int)
    (labels,) = numbers(table, axis)
    for row, label in enumerate(labels):
        if label % 1:
            raise InputError(f"{table.at(row)}: {axis} should be a whole number, not {label:g}")
    distinct, positions = np.unique(labels, return_inverse=True)
    if len(gaps := np.flatnonzero(np.diff(distinct) > 1)):
        warn(
            f"{table.path}: no row has {axis} {distinct[gaps[0]] + 1:.0f}, so it is not counted; "
            "to keep one that has no path, give it a row with a gain of 0"
        )
    return positions


def _require_small(table: Table, shape: tuple[int, ...]) -> None:
    if math.prod(shape) > MAX_PATH_GAINS:
        names = (*(axis.name for axis in _AXES), "path")
        sizes = " × ".join(f"{size} {name}s" for size, name in zip(shape, names, strict=False))
        raise InputError(f"{table.path}: {sizes} is past the limit of {MAX_PATH_GAINS:,} gains")


def _notice_repeats(table: Table, order: Integer, rows: Real) -> None:
    rows = rows[order]
    repeats = np.flatnonzero((rows[1:] == rows[:-1]).all(axis=1) & rows[1:, 2:].any(axis=1))
    if len(repeats):
        at = table.at(*order[repeats[0] : repeats[0] + 2])
        warn(f"{at}: the same path is listed twice, so its amplitude is doubled")


def _check_nanoseconds(table: Table, delays: Real) -> None:
    if (first := delays.min()) < 0:
        where = table.at(int(delays.argmin()))
        raise InputError(f"{where}: the delay {first:g} ns is negative; padding has a gain of 0")
    report(table, nanosecond_doubts(delays.tolist(), if_so_short="add 100 ns to each delay"))
