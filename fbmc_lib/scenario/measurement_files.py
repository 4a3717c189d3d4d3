"""Reading a layout or a delay profile from a file."""

import math
from pathlib import Path

from fbmc_lib.errors import InputError
from fbmc_lib.reading.array_tables import Arrays, first_cells, named_arrays, table_of
from fbmc_lib.reading.findings import all_notes, report
from fbmc_lib.reading.layout_arrays import layout_columns
from fbmc_lib.reading.layout_notes import (
    notice_lost_users,
    notice_missing_units,
    notice_repeats,
    notice_unused_columns,
)
from fbmc_lib.reading.layout_tables import LAYOUT_FORMS, heights_in, kinds_in, points_in
from fbmc_lib.reading.profile_tables import (
    DELAY,
    LOSS,
    PROFILE_FORMS,
    inferred_delays,
    level_of,
    powers_db,
    profile_columns,
    require_one_link,
    require_rayleigh,
)
from fbmc_lib.reading.tables import quantities, read_table
from fbmc_lib.scenario.doubts import delay_doubts, position_doubts, power_doubts
from fbmc_lib.scenario.measurements import DelayProfile, Layout
from fbmc_lib.scenario.units import DECIBELS
from fbmc_lib.scenario.words import bare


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
        table, spare = read_table(path, *LAYOUT_FORMS), Arrays()
    else:
        columns, spare = layout_columns(path, arrays, notes)
        table = table_of(path, columns, LAYOUT_FORMS)
    kinds = kinds_in(table, notes)
    if "ap" not in kinds:
        raise InputError(f"{table.at(-1)}: the table ends with no aps (rows of kind ap)")
    points = points_in(table, notes)
    heights = heights_in(table, kinds, notes)

    report(table, position_doubts(points))
    notice_missing_units(table, points, heights)
    notice_repeats(table, kinds, points, heights)
    if arrays is not None and "user" not in kinds:
        notice_lost_users(table, arrays, notes)
    notice_unused_columns(table, first_cells(spare) | table.others, kinds, heights)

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


def read_profile(path: str | Path) -> DelayProfile:
    """Paths from a text table or a .mat, .npy, .npz or JSON file.

    The plainest table has the columns delay_ns and power_db. The paths are sorted by delay, and
    the powers of paths with the same delay are added. What had to be inferred is in the
    profile's ``notes``.
    """
    path = Path(path)
    notes: list[str] = []
    arrays = named_arrays(path, notes)
    if arrays is None:
        table = read_table(path, *PROFILE_FORMS)
        fields, normalised = {}, False
    else:
        fields = first_cells(arrays)
        arrays, normalised = profile_columns(path, arrays, notes)
        table = table_of(path, arrays, PROFILE_FORMS)
    require_rayleigh(path, fields | table.others, notes)
    level = level_of(table)
    delays, values = quantities(table, DELAY, level)
    require_one_link(table, delays, notes)

    first = min(delays)
    if first < 0:
        where = table.at(delays.index(first))
        raise InputError(f"{where}: the delay {first:g} is negative; count from the first path")
    if not any(table.units[DELAY.name]):
        normalised |= bare(table.headings[DELAY.name]).startswith("norm")
        delays = delays if normalised else inferred_delays(table, delays, notes)
    powers = powers_db(table, level, values, notes)
    doubts = [] if normalised else list(delay_doubts(delays))
    if level is not LOSS and set(table.units[level.name]) & set(DECIBELS):
        doubts += power_doubts(powers)
    report(table, doubts)

    merged: dict[float, float] = {}
    for delay, power in sorted(zip(delays, powers, strict=True)):
        if delay in merged:  # sorted, so this power is the larger, and nothing overflows
            power += 10 * math.log10(1 + 10 ** ((merged[delay] - power) / 10))
        if power > -math.inf:
            merged[delay] = power
    profile = DelayProfile(tuple(merged), tuple(merged.values()), path.name, normalised)
    return profile.with_notes(all_notes(table, notes))
