"""The delays and powers in a profile's table, in any usual unit."""

import math
import re
from collections import Counter
from pathlib import Path

import numpy as np

from fbmc_lib.errors import InputError
from fbmc_lib.notes import Doubt
from fbmc_lib.reading.array_tables import Arrays, last_name
from fbmc_lib.reading.columns import Column
from fbmc_lib.reading.findings import (
    Cells,
    are_consecutive,
    groupings,
    is_index,
    named,
    numbers_in,
)
from fbmc_lib.reading.tables import Table
from fbmc_lib.scenario.doubts import (
    LINE_OF_SIGHT,
    MAX_DELAY_NS,
    likely_unit,
)
from fbmc_lib.scenario.units import DECIBELS, LINEAR, MILLIWATTS, NANOSECONDS, scaled
from fbmc_lib.scenario.words import bare

_OF = "(?:rel(?:ative)?|excess|av(?:era)?ge?|mean|norm(?:ali[sz]ed)?|path|tap|cluster|rx|received)*"
_SCALES = {**DECIBELS, **LINEAR}
DELAY = Column(
    "delay_ns", f"{_OF}(?:(?:time)?delays?|taus?|τ|time|t|toa)", NANOSECONDS, largest=MAX_DELAY_NS
)
_POWER = Column(
    "power_db", f"{_OF}(?:powers?(?:gains?)?|pwr|pow|a?pdp|p)", _SCALES | MILLIWATTS, largest=999
)
_GAIN = Column("gain_db", f"{_OF}(?:gains?|levels?)", _SCALES, largest=999)
_AMPLITUDE = Column(
    "amplitude_db", f"{_OF}(?:amp(?:litude)?|mag(?:nitude)?)s?", _SCALES, largest=999
)
LOSS = Column("loss_db", f"{_OF}(?:loss(?:es)?|att(?:en(?:uation)?)?)", DECIBELS, largest=999)
LEVELS = (_POWER, _GAIN, _AMPLITUDE, LOSS)
PROFILE_FORMS = [(DELAY, level) for level in LEVELS]
_LINK = re.compile(
    "(tx|rx|ap|bs|ue|user|link|transmitter|receiver)(id|idx|index|no|nr|num|number|name)?"
)
_STEADY_PATH = re.compile(
    ".*kfactor.*|k(in)?db|ric(e|[ie]an)(k|factor)?(db|lin|linear)?|(is|has)?los(path)?"
)
_NO_K_FACTOR_DB = -30  # a steady path with a thousandth of the power


def profile_columns(path: Path, arrays: Arrays, notes: list[str]) -> tuple[Arrays, bool]:
    """The arrays under names that a table could have, and whether the delays are normalised."""
    matrix = next(iter(arrays.values()), np.empty(0))
    if len(arrays) == 1 and matrix.ndim == 2 and 2 in matrix.shape:
        if matrix.shape == (2, 2):
            raise InputError(
                f"{path}: name the two lists delay_ns and power_db, to tell them apart"
            )
        by_rows = matrix.shape[1] != 2
        notes.append(f"the two {'rows' if by_rows else 'columns'} are read as delays and powers")
        return dict(zip(("delay", "power"), matrix if by_rows else matrix.T, strict=True)), False
    # Sionna's TDL files, whose delays are in ns unless they are to be scaled, and our own records.
    flags = {
        last_name(name): str(each.item()).lower() in ("1", "1.0", "true")
        for name, each in arrays.items()
        if each.size == 1
    }
    if "scale_delays" in flags:
        names = {"delays": "delay_ns", "powers": "power_db"}
        arrays = {names.get(name, name): each for name, each in arrays.items()}
    return arrays, flags.get("scale_delays", flags.get("normalised", False))


def level_of(table: Table) -> Column:
    """The column that gives the paths' strength."""
    level = next(level for level in LEVELS if level.name in table.columns)
    for heading in table.others if level is not _POWER else ():
        if any(other.match(heading, bare(heading)) for other in LEVELS):
            raise InputError(
                f"{table.path}: {table.headings[level.name]!r} or {heading!r} could be the "
                "paths' power; rename or remove the one that is not meant"
            )
    return level


def require_rayleigh(path: Path, unused: dict[str, Cells], notes: list[str]) -> None:
    """Refuse a K-factor or a flag that is set, and doubt a cell that speaks of a line of sight."""
    for heading, cells in unused.items():
        distinct = set(cells.values())
        if _STEADY_PATH.fullmatch(bare(heading)):
            values = (value for cell in distinct for value in numbers_in({0: cell}))
            in_db = bare(heading).endswith("db")
            is_set = any(value > _NO_K_FACTOR_DB and (value or in_db) for value in values)
            if is_set or {"true", "yes"} & set(map(bare, distinct)):
                raise InputError(f"{path}: by its {heading!r}, the profile {LINE_OF_SIGHT}")
        if any(_STEADY_PATH.fullmatch(bare(cell[:40])) for cell in distinct):
            text = f"{heading!r:.40} tells of a line of sight, but all fading is Rayleigh"
            notes.append(Doubt(f"{text}; remove that column, or use the key paths"))


def _numbers_links(heading: str, cells: Cells) -> bool:
    """Whether a column that groups the rows counts 1, 2, 3, unlike a distance or an angle."""
    shortest = min(Counter(cells.values()).values())
    return is_index(heading) or (are_consecutive(numbers_in(cells)) and shortest > 1)


def require_one_link(table: Table, delays: list[float], notes: list[str]) -> None:
    """Refuse rows that are numbered as several links, and doubt those that only look so."""
    grouping = list(groupings(table, [0] * len(delays), delays))
    labels = {
        name: cells
        for name, cells in table.others.items()
        if _LINK.fullmatch(bare(name)) or (name in grouping and _numbers_links(name, cells))
    }
    links = {tuple(cells.get(row) for cells in labels.values()) for row in range(len(delays))}
    # A label that is only written on a link's first row leaves the others blank.
    count = len(links - {(None,) * len(labels)})
    if count > 1:
        raise InputError(
            f"{table.path}: it holds {count} links, told apart by {named(labels)}, but a "
            "channel is one profile for every link; keep the rows of one, or use the key paths, "
            "which takes each link's own"
        )
    starts_again = delays not in (sorted(delays), sorted(delays, reverse=True))
    if starts_again and (grouping or table.joints):
        divider = named(grouping) or "a repeated header"
        notes.append(
            Doubt(
                f"the delays start again in rows that are set apart by {divider}, as if of "
                "several links; keep the rows of one, or sort them by delay if they are one"
            )
        )
    elif grouping:
        notes.append(f"the rows are read as one link, although grouped by {named(grouping)}")


def inferred_delays(table: Table, delays: list[float], notes: list[str]) -> list[float]:
    """Delays that have no unit, in nanoseconds, if their size leaves no choice."""
    last, heading = max(delays), table.headings[DELAY.name]
    counted = sorted(delays) == list(range(int(min(delays)), int(min(delays)) + len(delays)))
    unit, _ = likely_unit(last)
    if last and (unit == "microseconds" or counted):
        raise InputError(
            f"{table.at(delays.index(last))}: {heading!r} has no unit, and {last:g} could be "
            "nanoseconds, microseconds or samples; name it delay_ns or delay_us, or "
            "normalised_delay if it is in multiples of delay_spread_ns"
        )
    notes.append(f"{heading!r} is read as {unit}")
    return [scaled(delay, NANOSECONDS[unit]) for delay in delays]


def powers_db(table: Table, level: Column, values: list[float], notes: list[str]) -> list[float]:
    """Gains in dB; a path of no power has minus infinity."""
    heading, units = table.headings[level.name], set(table.units[level.name]) - {""}
    if len(units) > 1 and not units <= set(MILLIWATTS):
        raise InputError(f"{table.path}: {heading!r} mixes {' and '.join(sorted(units))}; use one")
    in_db = bool(units & set(DECIBELS))
    if not units:
        in_db = min(values) < 0 or min(values) == max(values) or level is LOSS
        signed_amplitude = level is _AMPLITUDE and min(values) < 0
        if signed_amplitude or not (in_db or 0 < min(values) <= max(values) <= 1):
            raise InputError(
                f"{table.at(0)}: {heading!r} has no unit, and could be in dB or linear; name it "
                "power_db, power_linear, amplitude_linear or loss_db"
            )
        notes.append(f"{heading!r} is read as {'dB' if in_db else 'linear'}")
    if level is LOSS and min(values) < 0:
        where = table.at(values.index(min(values)))
        raise InputError(f"{where}: a loss is negative; if these are gains, name them power_db")
    if in_db:
        return [0 - value for value in values] if level is LOSS else values
    if level is _GAIN:
        raise InputError(
            f"{table.at(0)}: a linear {heading!r} could be a power or an amplitude; name it "
            "power_linear or amplitude_linear"
        )
    if min(values) < 0 or not any(values):
        where = table.at(values.index(min(values)))
        raise InputError(f"{where}: a linear {heading!r} should be positive; is it in dB?")
    per_decade = 20 if level is _AMPLITUDE else 10
    return [per_decade * math.log10(value) if value else -math.inf for value in values]
