"""The two tables that a scenario can carry: site positions and a delay profile."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator

from fbmc_lib.errors import InputError
from fbmc_lib.notes import Doubt
from fbmc_lib.scenario.doubts import delay_doubts, position_doubts, power_doubts
from fbmc_lib.scenario.noted import Noted
from fbmc_lib.scenario.values import Number, check_fields

USER_HEIGHT_M = 1.5  # of a user whose height is not given, when the APs have theirs
_HEIGHT_KEYS = {"aps": "ap_heights_m", "users": "user_heights_m"}


def _pair(point: Any) -> Any:
    if np.shape(point) != (2,):
        raise ValueError("should be a pair of numbers (x, y)")
    return point


Point = Annotated[tuple[Number, Number], BeforeValidator(_pair)]


@dataclass(frozen=True)
class Layout(Noted):
    """Fixed positions (x, y) in metres. Only differences matter, so any origin will do.

    With no ``users``, the scenario drops its own at random among the APs. Heights, one for each
    point or none, make the distances three-dimensional.
    """

    aps: tuple[Point, ...]
    users: tuple[Point, ...] = ()
    name: str = "custom"
    ap_heights_m: tuple[Number, ...] = ()
    user_heights_m: tuple[Number, ...] = ()

    def __post_init__(self) -> None:
        check_fields(self, "layout")
        for kind, key in _HEIGHT_KEYS.items():
            points, heights = getattr(self, kind), getattr(self, key)
            if len(heights) not in (0, len(points)):
                raise InputError(f"layout: {len(heights)} {key} for {len(points)} {kind}")
        if not self.aps:
            raise InputError("layout: there are no aps")
        if self.user_heights_m and not self.ap_heights_m:
            raise InputError(f"layout {self.name}: the users have heights, so the APs need them")
        if self.ap_heights_m and self.users and not self.user_heights_m:
            object.__setattr__(self, "user_heights_m", (USER_HEIGHT_M,) * len(self.users))

    def own_notes(self) -> Iterator[str]:
        """Whether the positions can be metres, and at what height the users were put."""
        for finding in position_doubts(self.aps + self.users):
            yield Doubt(f"layout {self.name}: {finding.text}")
        if self.ap_heights_m and set(self.user_heights_m) <= {USER_HEIGHT_M}:
            yield f"layout {self.name}: the users stand at a height of {USER_HEIGHT_M} m"


@dataclass(frozen=True)
class DelayProfile(Noted):
    """Paths of a power delay profile, in any order. The powers need no normalising.

    ``normalised`` delays are in units of the scenario's ``delay_spread_ns``, as in a TDL table.
    """

    delays_ns: tuple[Number, ...]
    powers_db: tuple[Number, ...]
    name: str = "custom"
    normalised: bool = False

    def __post_init__(self) -> None:
        check_fields(self, "channel")
        if not self.delays_ns:
            raise InputError("channel: delays_ns must hold at least one path")
        if len(self.delays_ns) != len(self.powers_db):
            raise InputError("channel: delays_ns and powers_db must have the same length")
        if min(self.delays_ns) < 0:
            raise InputError(f"channel: the delay {min(self.delays_ns):g} ns is negative")

    def own_notes(self) -> Iterator[str]:
        """Whether the delays can be nanoseconds from the first path, and the powers dB."""
        delays = () if self.normalised else delay_doubts(self.delays_ns)
        for finding in (*delays, *power_doubts(self.powers_db)):
            yield Doubt(f"channel {self.name}: {finding.text}")
