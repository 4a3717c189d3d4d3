"""Whether a grid of scenario keys can be swept."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from fbmc_lib.errors import InputError
from fbmc_lib.scenario import Layout, Paths, Prototype, Scenario


def require_size(grid: Mapping[str, Sequence[Any]], limit: int) -> None:
    """Refuse a grid of no points, or of more than ``limit``."""
    if empty := [key for key, values in grid.items() if not values]:
        raise InputError(f"{empty[0]} has no values")
    if (points := math.prod(map(len, grid.values()))) > limit:
        raise InputError(
            f"the grid has {points} points, past the limit of {limit}; vary fewer keys or values"
        )


def fixed_by(value: Any) -> tuple[str, ...]:
    """The scenario keys that this value of another key leaves no say."""
    if isinstance(value, Layout):
        return ("aps", "users", "radius_m") if value.users else ("aps",)
    if isinstance(value, Paths):
        return ("aps", "users", "antennas")
    return ("overlap",) if isinstance(value, Prototype) else ()


def require_free(scenario: Scenario, grid: Mapping[str, Sequence[Any]]) -> None:
    """Refuse to vary a key that a layout, paths or a prototype fix."""
    for source, unset in (("layout", "none"), ("paths", "none"), ("prototype", "phydyas")):
        values = grid.get(source, [getattr(scenario, source)])
        if fixed := [key for value in values for key in fixed_by(value) if key in grid]:
            raise InputError(
                f"{fixed[0]} cannot be varied, because the {source} "
                f"{'fix' if source == 'paths' else 'fixes'} it; "
                f"set {source}={unset}, or vary {source} over several files"
            )
