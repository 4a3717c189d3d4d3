"""The two tables that a scenario can carry: site positions and a delay profile."""

import math
from dataclasses import dataclass

from fbmc_lib.errors import InputError

Point = tuple[float, float]


@dataclass(frozen=True)
class Layout:
    """Fixed positions (x, y) in metres. Only differences matter, so any origin will do."""

    aps: tuple[Point, ...]
    users: tuple[Point, ...]
    name: str = "custom"

    def __post_init__(self) -> None:
        for kind in ("aps", "users"):
            try:
                points = tuple((float(x), float(y)) for x, y in getattr(self, kind))
            except (TypeError, ValueError, OverflowError):
                raise InputError(f"layout: {kind} must be pairs of numbers (x, y)") from None
            if not points:
                raise InputError(f"layout: there are no {kind}")
            if not all(math.isfinite(x) and math.isfinite(y) for x, y in points):
                raise InputError(f"layout: the positions of {kind} must be finite")
            object.__setattr__(self, kind, points)


@dataclass(frozen=True)
class DelayProfile:
    """Paths of a power delay profile, in any order. The powers need no normalising."""

    delays_ns: tuple[float, ...]
    powers_db: tuple[float, ...]
    name: str = "custom"

    def __post_init__(self) -> None:
        for column in ("delays_ns", "powers_db"):
            try:
                values = tuple(float(value) for value in getattr(self, column))
            except (TypeError, ValueError, OverflowError):
                raise InputError(f"channel: {column} must be a list of numbers") from None
            if not values or not all(map(math.isfinite, values)):
                raise InputError(f"channel: {column} must hold finite numbers, at least one")
            object.__setattr__(self, column, values)
        if len(self.delays_ns) != len(self.powers_db):
            raise InputError("channel: delays_ns and powers_db must have the same length")
        if min(self.delays_ns) < 0:
            raise InputError(f"channel: the delay {min(self.delays_ns):g} ns is negative")
