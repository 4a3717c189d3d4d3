"""The prototype filters that a scenario can name, and one that it can carry."""

import math
from dataclasses import dataclass

from fbmc_lib.errors import InputError
from fbmc_lib.scenario.noted import Noted
from fbmc_lib.scenario.orthogonality import prototype_advice

PROTOTYPE_NAMES = ("phydyas", "hermite")


@dataclass(frozen=True)
class Prototype(Noted):
    """Your own prototype: κM − 1, κM or κM + 1 real taps, at any scale.

    The link places their centre of symmetry at κM/2 and gives them unit energy.
    """

    taps: tuple[float, ...]
    name: str = "custom"

    def __post_init__(self) -> None:
        try:
            if any(getattr(tap, "imag", 0) for tap in self.taps):
                raise ValueError
            taps = tuple(float(getattr(tap, "real", tap)) for tap in self.taps)
        except (TypeError, ValueError, OverflowError):
            raise InputError("prototype: the taps must be one list of real numbers") from None
        if not all(map(math.isfinite, taps)) or not any(taps):
            raise InputError("prototype: the taps must be finite, and not all zero")
        object.__setattr__(self, "taps", taps)

    def overlap(self, subcarriers: int) -> int:
        """The κ that these taps have with M subcarriers."""
        count = len(self.taps)
        overlap = round(count / subcarriers)
        if 2 <= overlap <= 8 and abs(count - overlap * subcarriers) <= 1:
            return overlap
        raise InputError(
            f"prototype {self.name} has {count} taps, but subcarriers = {subcarriers} needs 2 to 8 "
            f"times that many, give or take one{prototype_advice(self.taps)}"
        )
