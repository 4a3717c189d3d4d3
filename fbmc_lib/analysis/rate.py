"""From the powers of Eq. (13) to the rate of Eqs. (14) and (33)."""

from dataclasses import dataclass

import numpy as np

from fbmc_lib.arrays import Complex, Integer, Real, power
from fbmc_lib.scenario import Scenario

ACCOUNTINGS = ("coherent", "paper")
"""``coherent`` adds the APs' amplitudes, as the air does; ``paper`` adds their powers, Eq. (13)."""


@dataclass(frozen=True)
class Powers:
    """The two powers of Eq. (14), per unit symbol power and without noise; shape (..., users)."""

    signal: Real
    interference: Real


@dataclass(frozen=True)
class Reception(Powers):
    """The powers, with the wanted gain g that the APs' amplitudes add up to (Re g for FBMC)."""

    gain: Complex

    def with_mean_gain_only(self) -> "Reception":
        """For mean powers and a mean gain: the variance of g counts as interference."""
        steady = power(self.gain)
        return Reception(steady, self.interference + (self.signal - steady), self.gain)


@dataclass(frozen=True)
class Budget:
    """The power in one estimate, by origin; each has shape (..., users).

    Attributes:
        signal: the wanted symbol.
        isi: the user's own symbols in other slots of this subcarrier.
        ici: the user's own symbols on other subcarriers.
        multi_user: all symbols of other users.
    """

    signal: Real
    isi: Real
    ici: Real
    multi_user: Real

    @property
    def interference(self) -> Real:
        """Everything but the wanted symbol."""
        return self.isi + self.ici + self.multi_user


def split_by_origin(powers: Real, users: Integer, subcarriers: Integer, slots: Integer) -> Budget:
    """Sum the power of every symbol into a budget.

    Args:
        powers: shape (..., receiving users, streams, subcarriers, slots).
        users: which stream is each receiver's own.
        subcarriers: distances from the wanted subcarrier.
        slots: distances from the wanted slot.
    """
    own = powers[..., np.arange(len(users)), users, :, :]
    same_subcarrier = own[..., subcarriers == 0, :].sum(axis=-2)
    others = users[:, None] != np.arange(powers.shape[-3])
    return Budget(
        signal=same_subcarrier[..., slots == 0].sum(axis=-1),
        isi=same_subcarrier[..., slots != 0].sum(axis=-1),
        ici=own[..., subcarriers != 0, :].sum(axis=(-2, -1)),
        multi_user=(powers.sum(axis=(-2, -1)) * others).sum(axis=-1),
    )


def achievable_rate(powers: Powers | Budget, noise_power: Real | float) -> Real:
    """Eq. (14) in bit/s/Hz: log2(1 + signal/(interference + σ²/2)).

    OFDM has the same SINR, because its complex symbols have energy 2.

    >>> float(achievable_rate(Powers(np.array(3.0), np.array(0.5)), noise_power=1.0))
    2.0
    """
    # Rounding, or the Taylor step (25) far from its range, can give a negative power.
    signal, interference = np.maximum(powers.signal, 0), np.maximum(powers.interference, 0)
    return np.log2(1 + signal / (interference + noise_power / 2))


def cp_efficiency(subcarriers: int, cp: Integer | int) -> Real:
    """M/(M + Ncp), the factor that Eq. (33) charges OFDM for its CP."""
    return subcarriers / (subcarriers + np.asarray(cp))


def frame_efficiency(scenario: Scenario) -> float:
    """S/(S − ½ + 2t), the factor that a frame of S symbols charges FBMC for its tails.

    A tail lasts t = κ/2 periods past the outermost pulse's centre, unless ``frame_margin`` cuts it.

    >>> frame_efficiency(Scenario(frame_symbols=14))
    0.8
    >>> frame_efficiency(Scenario(frame_symbols=14, frame_margin=0.75)) == 14 / 15
    True
    """
    symbols, tail = scenario.frame_symbols, scenario.overlap / 2
    if symbols is None:
        return 1.0
    return symbols / (symbols - 0.5 + 2 * min(tail, scenario.frame_margin or tail))
