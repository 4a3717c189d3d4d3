"""Reading a layout or a delay profile, and noticing numbers that are in the wrong unit."""

import math
from pathlib import Path
from statistics import median

from fbmc_lib.errors import InputError
from fbmc_lib.scenario.decoding import bare, warn
from fbmc_lib.scenario.measurements import DelayProfile, Layout
from fbmc_lib.scenario.tables import Table, numbers, read_table

MAX_LAYOUT_SPAN_M = 200_000  # the diameter of the largest disc
MAX_DELAY_NS = 1_000_000
_KINDS = {"ap": "ap", "accesspoint": "ap", "user": "user", "ue": "user"}


def read_layout(path: str | Path) -> Layout:
    """Positions from a CSV with the columns kind (ap or user), x_m and y_m, in file order."""
    table = read_table(Path(path), ("kind", "x_m", "y_m"))
    xs, ys = numbers(table, "x_m", "y_m")
    points: dict[str, list[tuple[float, float]]] = {"ap": [], "user": []}
    for row, kind in enumerate(table.columns["kind"]):
        if bare(kind) not in _KINDS:
            raise InputError(f"{table.at(row)}: kind should be ap or user, not {kind!r:.40}")
        points[_KINDS[bare(kind)]].append((xs[row], ys[row]))
    for kind, found in points.items():
        if not found:
            raise InputError(
                f"{table.at(-1)}: the table ends with no {kind}s (rows of kind {kind})"
            )
    _check_metres(table, xs, ys)
    return Layout(tuple(points["ap"]), tuple(points["user"]), table.path.name)


def read_profile(path: str | Path) -> DelayProfile:
    """Paths from a CSV with the columns delay_ns and power_db.

    They are sorted by delay, and the powers of paths with the same delay are added.
    """
    table = read_table(Path(path), ("delay_ns", "power_db"))
    delays, powers = numbers(table, "delay_ns", "power_db")
    _check_nanoseconds(table, delays)
    if 0 <= min(powers) < max(powers):
        warn(
            f"{table.at(powers.index(max(powers)))}: no power_db is negative, so these may be "
            "linear powers or losses; they are read as gains in dB"
        )
    merged: dict[float, float] = {}
    for delay, power in sorted(zip(delays, powers, strict=True)):
        if delay in merged:  # sorted, so this power is the larger, and nothing overflows
            power += 10 * math.log10(1 + 10 ** ((merged[delay] - power) / 10))
        merged[delay] = power
    return DelayProfile(tuple(merged), tuple(merged.values()), table.path.name)


def _check_metres(table: Table, xs: list[float], ys: list[float]) -> None:
    span = max(max(xs) - min(xs), max(ys) - min(ys))
    if span > MAX_LAYOUT_SPAN_M:
        centre = median(xs), median(ys)
        row = max(range(len(xs)), key=lambda row: math.dist((xs[row], ys[row]), centre))
        raise InputError(
            f"{table.at(row)}: ({xs[row]:.10g}, {ys[row]:.10g}) makes the layout "
            f"{span / 1000:.4g} km wide, past the limit of {MAX_LAYOUT_SPAN_M // 1000} km; "
            "give every position in metres from one origin"
        )
    # A network covers a fraction of a degree, while even a room covers several metres.
    latitude, longitude = sorted(max(map(abs, values)) for values in (xs, ys))
    if 0 < span < 1 and latitude <= 90 and longitude <= 360:
        raise InputError(
            f"{table.at(0)}: ({xs[0]:.10g}, {ys[0]:.10g}) and the other positions lie within "
            f"{span:.2g} of each other, so they look like degrees or kilometres; convert them to "
            "metres (UTM will do). If they are metres, add 1000 to every x_m: the origin is free"
        )
    if 0 < span < 5 and longitude <= 360:
        warn(
            f"{table.at(0)}: the layout is read as {span:.2g} m wide; "
            "if it is in kilometres or degrees, convert it to metres"
        )


def _check_nanoseconds(table: Table, delays: list[float]) -> None:
    first, last = min(delays), max(delays)
    at_first, at_last = table.at(delays.index(first)), table.at(delays.index(last))
    if first < 0:
        raise InputError(f"{at_first}: delay_ns {first:g} is negative; count from the first path")
    if last > MAX_DELAY_NS:
        raise InputError(f"{at_last}: delay_ns {last:.10g} is past the limit of {MAX_DELAY_NS} ns")
    # Echoes within 10 ns come from paths that differ by 3 m at most.
    if 0 < last < 10:
        unit, factor = ("seconds", "1e9") if last < 1e-3 else ("microseconds", "1000")
        raise InputError(
            f"{at_last}: the longest delay_ns is {last:g}, so the delays look like {unit}; "
            f"multiply them by {factor}. For a channel that is really so short, use channel: flat"
        )
    if 0 < last < 30:
        warn(f"{at_last}: the longest delay is read as {last:g} ns; is it in microseconds?")
    if first > 100:
        warn(
            f"{at_first}: the first path is kept at {first:g} ns, which delays every link beyond "
            "its time offset; subtract it from each delay if it is the time of flight"
        )
