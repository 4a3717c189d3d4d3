"""Reading given paths from a ray tracer's arrays or from a table."""

import math
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from fbmc_lib.arrays import Complex, Integer, Real
from fbmc_lib.errors import InputError
from fbmc_lib.notes import Doubt
from fbmc_lib.reading.array_files import ARRAY_SUFFIXES, read_arrays
from fbmc_lib.reading.columns import Column
from fbmc_lib.reading.findings import INDEX, all_notes, groupings, named, numbers_in, report
from fbmc_lib.reading.profile_tables import LEVELS, level_of, powers_db
from fbmc_lib.reading.tables import Table, numbers, quantities, read_table
from fbmc_lib.scenario.doubts import MAX_DELAY_NS, nanosecond_doubts
from fbmc_lib.scenario.noted import placed
from fbmc_lib.scenario.paths import MAX_PATH_GAINS, Paths
from fbmc_lib.scenario.units import DEGREES, LINEAR, NANOSECONDS
from fbmc_lib.scenario.words import bare

MAX_PATH_FILE_BYTES = 100_000_000
"""The largest .npz or .mat file of paths, packed or unpacked."""

_INDEX = f"{INDEX}?"
_AXES = (
    Column("snapshot", f"(?:snap(?:shot)?|drop|set){_INDEX}", optional=True),
    Column("time_step", f"(?:time(?:step|slot)?|step|instant){_INDEX}", optional=True),
    Column("user", f"(?:user|ue|rx|receiver){_INDEX}"),
    Column("ap", f"(?:ap|accesspoint|bs|tx|transmitter){_INDEX}"),
    Column("antenna", f"(?:ap|bs|tx)?(?:ant(?:enna)?|(?:antenna)?element){_INDEX}", optional=True),
)
_DELAY = Column("delay_ns", "(?:path)?(?:delay|tau|τ|toa)", NANOSECONDS, largest=MAX_DELAY_NS)
_REAL = Column("real", "(?:a|h|gain)?re(?:al)?(?:part)?")
_IMAG = Column("imag", "(?:a|h|gain)?im(?:ag(?:inary)?)?(?:part)?")
_PHASE = Column("phase_deg", "(?:path)?phase", DEGREES, largest=360)
_CARTESIAN = (*_AXES, _DELAY, _REAL, _IMAG)
_POLAR = [(*_AXES, _DELAY, level, _PHASE) for level in LEVELS]
_USER_ANTENNA = re.compile(f"(?:user|ue|rx)ant(?:enna)?{_INDEX}")


def read_paths(path: str | Path) -> Paths:
    """Paths from the arrays ``a`` and ``tau`` of a .npz or .mat file, or from a table.

    The arrays are those of ``Paths``. A table has a row for each path at each antenna, and the
    columns ap, user, delay_ns, and either real and imag or gain_db and phase_deg. The columns
    antenna, snapshot (a set of users) and time_step (an instant of one set) are needed where there
    are several. All five are whole numbers, taken in ascending order.
    """
    path = Path(path)
    if path.suffix.lower() not in ARRAY_SUFFIXES:
        return _from_table(path)
    notes: list[str] = []
    arrays = read_arrays(path, MAX_PATH_FILE_BYTES, notes)
    paths = Paths(_array(path, arrays, "a"), _array(path, arrays, "tau"), path.name)
    return paths.with_notes([*paths.notes, *(placed(path.name, note) for note in notes)])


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
    places = _places(table)
    shape = tuple(int(place.max()) + 1 for place in places)
    _require_small(table, shape)
    links = np.ravel_multi_index(places, shape)
    order = np.lexsort((gains, delays_ns, links))
    _notice_repeats(table, order, np.column_stack([links, delays_ns, gains.real, gains.imag]))
    _notice_merged_links(table, links, delays_ns)
    _notice_missing_users(table, places, shape)

    # A row's rank among those of its link and antenna is its place on the axis of paths.
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order)) - links[order].searchsorted(links[order])
    shape += (int(rank.max()) + 1,)
    _require_small(table, shape)
    a, tau = np.zeros(shape, complex), np.full(shape, -1.0)
    a[*places, rank] = gains
    tau[*places, rank] = delays_ns / 1e9

    # The constructor takes one delay for all steps, so each step is first a set of its own.
    snapshots = (-1, shape[2], 1, *shape[3:])
    paths = Paths(a.reshape(*snapshots, 1), tau.reshape(snapshots), path.name)
    return paths.in_steps(shape[1]).with_notes([*all_notes(table, notes), *paths.notes])


def _places(table: Table) -> tuple[Integer, ...]:
    """Each row's set, time step, user, AP and antenna."""
    sets, steps, *link = (_positions(table, axis) for axis in _AXES)
    pairs = np.unique(np.column_stack([sets, steps]), axis=0)
    if len(pairs) == sets.max() + 1:  # each set has one time, which is then only its label
        steps = np.zeros_like(steps)
    return sets, steps, *link


def _notice_merged_links(table: Table, links: Integer, delays_ns: Real) -> None:
    """Of rows that are added up as one link's paths, though the file sets them apart."""
    dividers = named(groupings(table, links.tolist(), delays_ns.tolist()))
    if dividers:
        table.note(
            Doubt(
                f"rows that differ in {dividers} are read as paths of one link and antenna; name "
                "that column antenna, snapshot or time_step, or remove it if they are"
            )
        )
    elif "antenna" not in table.columns and any(map(numbers_in, table.others.values())):
        table.note("no column is named antenna, so each AP is read as having one")
    if table.joints:
        joint = table.joints[0]
        if len(np.intersect1d(links[:joint], links[joint:])) == len(np.unique(links)):
            text = "every link is listed again under the repeated header"
            table.note(Doubt(f"{text}; add a column snapshot, or remove that header"), joint)


def _notice_missing_users(
    table: Table, places: tuple[Integer, ...], shape: tuple[int, ...]
) -> None:
    listed = np.zeros(shape[:3], bool)
    listed[places[:3]] = True
    if not listed.all():
        table.note(
            Doubt(
                "some users have no row in some snapshots, where their rate would be 0; number "
                "them alike in every snapshot, and give one with no path a row with a gain of 0"
            )
        )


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
    heading = table.headings[level.name]
    in_watts = set(table.units[level.name]) - {"", "db", *LINEAR}
    if in_watts or re.match("(rx|received)p", bare(heading)):
        notes.append(
            Doubt(
                f"{heading!r} is a received power, not a gain; take off the power sent, and name "
                "it gain_db"
            )
        )
    levels_db = np.minimum(powers_db(table, level, first, notes), 1000)  # past any gain, but finite
    levels_db[padding] = -np.inf
    return np.array(delays_ns), 10 ** (levels_db / 20) * np.exp(1j * np.radians(second))


def _require_unit(table: Table, column: Column, headings: str) -> None:
    if not any(table.units[column.name]):
        heading = table.headings[column.name]
        raise InputError(f"{table.path}: {heading!r} has no unit; name it {headings}")


def _positions(table: Table, axis: Column) -> Integer:
    """Each row's place along an axis. Counting may start at 0, at 1 or anywhere."""
    if axis.name not in table.columns:
        return np.zeros(len(table.lines), int)
    (labels,) = numbers(table, axis)
    for row, label in enumerate(labels):
        if label % 1:
            where = table.at(row)
            raise InputError(f"{where}: {axis.name} should be a whole number, not {label:g}")
    distinct, positions = np.unique(labels, return_inverse=True)
    gaps = np.flatnonzero(np.diff(distinct) > 1)
    if len(gaps):
        note = (
            f"no row has {axis.name} {distinct[gaps[0]] + 1:.0f}, so it is not counted; give one "
            "that has no path a row with a gain of 0, or number them without gaps"
        )
        # A user who is left out raises the mean rate. Numbers that are far apart are only names.
        counts_up = distinct[-1] - distinct[0] < 2 * len(distinct)
        table.note(Doubt(note) if axis.name == "user" and counts_up else note)
    return positions


def _require_small(table: Table, shape: tuple[int, ...]) -> None:
    if math.prod(shape) > MAX_PATH_GAINS:
        names = (*(axis.name for axis in _AXES), "path")
        sizes = " × ".join(
            f"{size} {name}s" for size, name in zip(shape, names, strict=False) if size > 1
        )
        raise InputError(f"{table.path}: {sizes} is past the limit of {MAX_PATH_GAINS:,} gains")


def _notice_repeats(table: Table, order: Integer, rows: Real) -> None:
    rows = rows[order]
    repeats = np.flatnonzero((rows[1:] == rows[:-1]).all(axis=1) & rows[1:, 2:].any(axis=1))
    if len(repeats):
        doubt = Doubt("the same path is listed twice, which doubles its amplitude; keep one")
        table.note(doubt, *order[repeats[0] : repeats[0] + 2])


def _check_nanoseconds(table: Table, delays: Real) -> None:
    first = delays.min()
    if first < 0:
        where = table.at(int(delays.argmin()))
        raise InputError(f"{where}: the delay {first:g} ns is negative; padding has a gain of 0")
    otherwise = "For a channel that is really so short, add 100 ns to each delay"
    report(table, nanosecond_doubts(delays.tolist(), otherwise))
