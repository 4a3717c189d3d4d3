"""CP-OFDM, scaled so that a sample has the mean energy of a symbol."""

import numpy as np
from numpy import fft

from fbmc_lib.arrays import Complex


def ofdm_modulate(symbols: Complex, cp: int) -> Complex:
    """QAM symbols (..., M, count) to a signal (..., count (M + cp)). The CP may exceed M."""
    subcarriers = symbols.shape[-2]
    bodies = fft.ifft(symbols.swapaxes(-1, -2), norm="ortho")
    with_prefix = bodies.take(np.arange(-cp, subcarriers) % subcarriers, axis=-1)
    return with_prefix.reshape(*symbols.shape[:-2], -1)


def ofdm_demodulate(signal: Complex, subcarriers: int, cp: int) -> Complex:
    """Drop each CP and transform the rest; returns shape (..., M, count)."""
    period = subcarriers + cp
    count = signal.shape[-1] // period
    periods = signal[..., : count * period].reshape(*signal.shape[:-1], count, period)
    return fft.fft(periods[..., cp:], norm="ortho").swapaxes(-1, -2)
