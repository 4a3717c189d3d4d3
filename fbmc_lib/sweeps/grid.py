"""The grid of a sweep: the scenario keys that vary, their values, and the scenario at a point."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import islice, product
from pathlib import Path
from typing import Any

import numpy as np

from fbmc_lib.errors import InputError
from fbmc_lib.scenario import DelayProfile, Layout, Paths, Prototype, Scenario
from fbmc_lib.scenario.files import apply_settings, load_scenario, parse_settings
from fbmc_lib.scenario.profiles import is_scalable

MAX_GRID_POINTS = 1000
MAX_ROWS = 100_000
"""The most grid points × schemes × levels."""

Grid = dict[str, tuple[Any, ...]]
"""Each varied key's values. Every combination is a point, and the last key runs fastest."""
Cells = dict[str, Any]
"""A point of the grid, as the varied keys stand in a row of the CSV."""

_Table = Layout | DelayProfile | Prototype | Paths


def read_grid(
    scenario: Scenario | str | Path | None, settings: Mapping[str, Any], vary: Mapping[str, Any]
) -> tuple[Scenario, Grid]:
    """A scenario on the grid, and the grid's values with their files read.

    The scenario need not be possible without the varied keys, as TDL-A without a delay spread.
    """
    keys = list(parse_settings(f"{key}=" for key in [*settings, *vary]))  # refuses one in both
    typed = dict(zip(keys[len(settings) :], map(listed, vary.values()), strict=True))
    require_size(typed)

    def scenario_at(changes: Mapping[str, Any]) -> Scenario:
        point = {key: values[0] for key, values in typed.items()} | dict(changes)
        with naming(point if changes else {}):
            if isinstance(scenario, Scenario):
                return apply_settings(scenario, {**settings, **point})
            return load_scenario(scenario, **settings, **point)

    first = scenario_at({})
    grid = {
        key: tuple(getattr(scenario_at({key: value}), key) for value in values)
        for key, values in typed.items()
    }
    # A table overwrites the keys that it fixes, which a point without it still needs.
    freest = {key: min(values, key=_count_fixed) for key, values in grid.items()}
    changes = {key: value for key, value in freest.items() if value is not grid[key][0]}
    return (scenario_at(changes) if changes else first), grid


def grid_points(scenario: Scenario, grid: Grid) -> Iterator[tuple[Cells, Scenario]]:
    """Every point in order, with its scenario."""
    some_channel_scales = any(map(is_scalable, grid.get("channel", ())))
    all_values = product(*grid.values())
    all_cells = product(*map(_cells, grid.values()))
    for values, labels in zip(all_values, all_cells, strict=True):
        changes = dict(zip(grid, values, strict=True))
        cells = dict(zip(grid, labels, strict=True))
        if some_channel_scales and not is_scalable(changes["channel"]):
            changes["delay_spread_ns"] = None  # it is meant for the other channels
        with naming(cells):
            at_point = scenario.replace(**changes)
        yield cells, at_point


def require_sweepable(scenario: Scenario, grid: Grid) -> None:
    """Refuse a grid that is too large, repeats a value, or varies a key that a file fixes."""
    require_size(grid)
    for source, unset in (("layout", "none"), ("paths", "none"), ("prototype", "phydyas")):
        values = grid.get(source, [getattr(scenario, source)])
        fixed = [key for value in values for key in _fixed_by(value) if key in grid]
        if fixed:
            verb = "fix" if source == "paths" else "fixes"
            raise InputError(
                f"{fixed[0]} cannot be varied, because the {source} {verb} it; "
                f"set {source}={unset}, or vary {source} over several files"
            )
    for key, values in grid.items():
        require_distinct(key, values)
    if len({value is None for value in grid.get("ap_power_dbm", ())}) > 1:
        raise InputError("ap_power_dbm cannot be none at only some points: the levels would differ")


def require_size(grid: Mapping[str, Sequence[Any]]) -> None:
    """Refuse a grid of no points, or of too many."""
    for key, values in grid.items():
        if not values:
            raise InputError(f"{key} has no values")
    points = math.prod(map(len, grid.values()))
    if points > MAX_GRID_POINTS:
        raise InputError(
            f"the grid has {points} points, past the limit of {MAX_GRID_POINTS}; "
            "vary fewer keys or values"
        )


def require_distinct(name: str, values: Sequence[Any]) -> None:
    """Refuse no values, or one that comes twice."""
    if not values:
        raise InputError(f"{name} has no values")
    value, count = Counter(values).most_common(1)[0]
    if count > 1:
        raise InputError(f"{name} has the value {value_text(value):.60} twice")


def listed(values: Any) -> tuple[Any, ...]:
    """One value or several as a tuple, with Python's numbers for NumPy's."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        return (values,)
    found = tuple(islice(values, MAX_ROWS + 1))
    if len(found) > MAX_ROWS:
        raise InputError(f"a list of values is past the limit of {MAX_ROWS} rows")
    return tuple(value.item() if isinstance(value, np.generic) else value for value in found)


def value_text(value: Any) -> str:
    """A value as one would type it.

    >>> [value_text(value) for value in (30.0, None, True, "EVA")]
    ['30', 'none', 'true', 'EVA']
    """
    if isinstance(value, _Table):
        return value.name
    if value is None or isinstance(value, bool):
        return str(value).lower()
    return f"{value:.10g}" if isinstance(value, float) else str(value)


@contextmanager
def naming(cells: Mapping[str, Any]) -> Iterator[None]:
    """Let a refusal say at which point of the grid it came."""
    try:
        yield
    except InputError as error:
        if not cells:
            raise
        point = ", ".join(f"{key}={value_text(value):.60}" for key, value in cells.items())
        raise InputError(f"{error} (at the grid point {point})") from None


def _cells(values: Sequence[Any]) -> list[Any]:
    """A key's values as a CSV holds them: a table by its name, numbered if that is shared."""
    cells = [value.name if isinstance(value, _Table) else value for value in values]
    counts = Counter(cells)
    return [f"{cell} ({n})" if counts[cell] > 1 else cell for n, cell in enumerate(cells, start=1)]


def _fixed_by(value: Any) -> tuple[str, ...]:
    """The scenario keys that this value of another key leaves no say."""
    if isinstance(value, Layout):
        return ("aps", "users", "radius_m") if value.users else ("aps",)
    if isinstance(value, Paths):
        return ("aps", "users", "antennas")
    return ("overlap",) if isinstance(value, Prototype) else ()


def _count_fixed(value: Any) -> int:
    return len(_fixed_by(value))
