"""The guard bands that each waveform needs to keep a spectral mask. Not in the paper.

The mask: outside its channel, a signal's density lies ``mask_db`` below that inside its band.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from fbmc_lib.analysis.trimming import frame_gate
from fbmc_lib.arrays import Complex, Real

OVERSAMPLING = 4
"""At the system's own sample rate the band is full, and has no outside to look at."""
_POINTS_A_SPACING = 8
_RAMP_SHARES = np.geomspace(1 / 256, 1, 17)


class Window(NamedTuple):
    """The ``share`` of OFDM's rate that is left, the ``guard`` on each side, and the ``ramp``."""

    share: float
    guard: float
    ramp: int


def trimmed_pulses(prototype: Real, subcarriers: int, symbols: int, margin: float) -> Real:
    """The pulse of each slot near a frame's ends, and one with the energy of all the others."""
    overlap = len(prototype) // subcarriers
    near = min(symbols, overlap)
    gate = frame_gate(overlap, subcarriers, near, margin)
    gates = sliding_window_view(gate, len(prototype))[:: subcarriers // 2]
    return np.vstack([gates * prototype, np.sqrt(2 * (symbols - near)) * prototype])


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


@lru_cache(maxsize=512)
def best_window(subcarriers: int, cp: int, mask_db: float) -> Window:
    """The ramp that leaves most: a longer one costs time, and saves guard band."""
    options: list[Window] = []
    for ramp in np.union1d(0, np.rint(_RAMP_SHARES * subcarriers).astype(int)).tolist():
        in_time = (subcarriers + cp) / (subcarriers + cp + ramp)
        if options and in_time < max(options).share:
            break
        guard = guard_band(ofdm_pulse(subcarriers, cp, ramp), subcarriers, mask_db)
        options.append(Window(in_time * subcarriers / (subcarriers + 2 * guard), guard, ramp))
    return max(options)
