"""The signal that each antenna of an AP sends.

The FBMC transmitters take the precoder P_m[j], shape (M, taps, antennas, users), and real symbols,
shape (users, M, slots). They return shape (antennas, samples), starting ``grid.reach`` samples
before the first symbol, since the first tap comes early.
"""

import numpy as np

from fbmc_lib.arrays import Complex, Real
from fbmc_lib.precoding.taps import TapGrid
from fbmc_lib.waveform.filter_bank import oqam_phase, synthesise
from fbmc_lib.waveform.ofdm import ofdm_modulate


def tapped_transmitter(precoder: Complex, symbols: Real, prototype: Real, grid: TapGrid) -> Complex:
    """The plain form, with one filter bank per tap: tap j is sent j C2 samples late."""
    streams = _streams(symbols)
    parts = [
        (grid.reach + delay, synthesise((tap @ streams).swapaxes(0, 1), prototype))
        for delay, tap in zip(grid.delays, precoder.swapaxes(0, 1), strict=True)
    ]
    return overlay(parts)


def interpolating_transmitter(
    precoder: Complex, symbols: Real, prototype: Real, grid: TapGrid
) -> Complex:
    """The multiple-interpolation structure of the paper's Fig. 1.

    Branch p filters the symbols, at their own rate, by the polyphase part P[i C1 + p]. The C1-fold
    interpolation and its delay chain interleave the branches, so after the C2-fold interpolation
    branch p lies p C2 samples late. It takes min(C1, taps) filter banks.
    """
    streams = _streams(symbols)
    subcarriers, users, slots = streams.shape
    parts = []
    for branch in np.unique(grid.indices % grid.c1):
        members = np.flatnonzero(grid.indices % grid.c1 == branch)
        history = np.zeros((subcarriers, len(members), users, slots + len(members) - 1), complex)
        for lag in range(len(members)):
            history[:, lag, :, lag : lag + slots] = streams
        polyphase = np.concatenate([precoder[:, member] for member in members], axis=-1)
        filtered = polyphase @ history.reshape(subcarriers, len(members) * users, -1)
        start = grid.reach + grid.delays[members[0]]
        parts.append((start, synthesise(filtered.swapaxes(0, 1), prototype)))
    return overlay(parts)


def ofdm_transmitter(precoder: Complex, symbols: Complex, cp: int) -> Complex:
    """Single-tap precoding of QAM symbols (users, M, count), then CP-OFDM."""
    return ofdm_modulate((precoder[:, 0] @ symbols.swapaxes(0, 1)).swapaxes(0, 1), cp)


def overlay(parts: list[tuple[int, Complex]]) -> Complex:
    """Add signals, each given with the sample at which it starts."""
    if len(parts) == 1 and parts[0][0] == 0:
        return parts[0][1]
    samples = max(start + part.shape[-1] for start, part in parts)
    total = np.zeros((*parts[0][1].shape[:-1], samples), complex)
    for start, part in parts:
        total[..., start : start + part.shape[-1]] += part
    return total


def _streams(symbols: Real) -> Complex:
    """a exp(jφ) of Eq. (2), shape (M, users, slots)."""
    return (symbols * oqam_phase(*symbols.shape[-2:])).swapaxes(0, 1)
