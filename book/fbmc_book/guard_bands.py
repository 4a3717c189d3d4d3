"""The guard bands that each waveform needs to keep a spectral mask. Not in the paper.

The mask: outside its channel, a signal's density lies ``mask_db`` below that inside its band.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from fbmc_book.trimmed_frames import trimmed_pulses
from fbmc_lib.arrays import Complex, Real
from fbmc_lib.scenario import Scenario
from fbmc_lib.waveform.prototype import Pulse

OVERSAMPLING = 4
"""At the system's own sample rate the band is full, and has no outside to look at."""
_POINTS_A_SPACING = 8
_RAMP_SHARES = np.geomspace(1 / 256, 1, 17)


class Guarded(NamedTuple):
    """The ``share`` of the rate that is left, the ``guard`` on each side, and OFDM's ``ramp``."""

    share: float
    guard: float
    ramp: int | None = None


def ofdm_pulse(subcarriers: int, cp: int, ramp: int) -> Real:
    """Oversampled. Raised-cosine ramps lie outside the CP, and overlap the next symbol's."""
    rise = np.sin(np.pi / 2 * (np.arange(OVERSAMPLING * ramp) + 0.5) / (OVERSAMPLING * ramp or 1))
    return np.concatenate([rise**2, np.ones(OVERSAMPLING * (subcarriers + cp)), rise[::-1] ** 2])


def emission(pulse: Real, subcarriers: int, taps: Complex | None = None) -> tuple[Real, Real]:
    """Distances past the band's edge in spacings, and the density there over that in the band.

    Independent symbols add their powers, so it is the pulse's spectrum summed over subcarriers,
    and over the rows of ``pulse`` if the slots' pulses differ. ``taps`` is an oversampled filter
    at the transmitter, with a gain of 1 on the subcarriers from 0 up.
    """
    size = OVERSAMPLING * subcarriers
    points = max(_POINTS_A_SPACING, 2 * -(-pulse.shape[-1] // size))
    one = (abs(fft.rfft(np.atleast_2d(pulse), size * points)[:, :-1]) ** 2).sum(axis=0)
    beyond = one.reshape(-1, points)[::-1].cumsum(axis=0)[::-1]
    density = (beyond[:subcarriers] - beyond[subcarriers : 2 * subcarriers]).ravel()
    if taps is not None:
        response = fft.fft(taps, size * points)[(subcarriers - 1) * points :]
        density *= abs(response[: len(density)]) ** 2
    in_band = size * (pulse**2).sum()
    return np.arange(len(density)) / points - 0.5, density / in_band


def guard_band(pulse: Real, subcarriers: int, mask_db: float, taps: Complex | None = None) -> float:
    """In spacings; infinite if a guard as wide as the band would not do."""
    distances, density = emission(pulse, subcarriers, taps)
    last = np.flatnonzero(density > 10 ** (-mask_db / 10)).max(initial=0)
    return max(0.0, float(distances[last + 1])) if distances[last] < subcarriers - 2 else np.inf


@lru_cache(maxsize=64)
def _guarded_fbmc(pulse: Pulse, subcarriers: int, mask_db: float, trimmed: int | None) -> Guarded:
    """For the prototype alone; the precoder's taps are left out."""
    size = OVERSAMPLING * subcarriers
    pulses = trimmed_pulses(pulse, size, trimmed) if trimmed else pulse.taps(size)
    guard = guard_band(pulses, subcarriers, mask_db)
    return Guarded(subcarriers / (subcarriers + 2 * guard), guard)


@lru_cache(maxsize=512)
def _guarded_ofdm(subcarriers: int, cp: int, mask_db: float) -> Guarded:
    """With the ramp that leaves most: a longer one costs time, and saves guard band."""
    options: list[Guarded] = []
    for ramp in np.union1d(0, np.rint(_RAMP_SHARES * subcarriers).astype(int)).tolist():
        in_time = (subcarriers + cp) / (subcarriers + cp + ramp)
        if options and in_time < max(options).share:
            break
        guard = guard_band(ofdm_pulse(subcarriers, cp, ramp), subcarriers, mask_db)
        options.append(Guarded(in_time * subcarriers / (subcarriers + 2 * guard), guard, ramp))
    return max(options)


def guarded(
    scenario: Scenario, cp: int | None, mask_db: float | None, trimmed: int | None = None
) -> Guarded:
    """For OFDM with this CP, or for FBMC if there is none. Without a mask nothing is lost.

    ``trimmed`` is the number of symbols in FBMC's frames, if their tails are cut off.
    """
    if mask_db is None:
        return Guarded(1.0, 0.0)
    if cp is None:
        return _guarded_fbmc(Pulse.of(scenario), scenario.subcarriers, mask_db, trimmed)
    return _guarded_ofdm(scenario.subcarriers, cp, mask_db)
