"""The OFDM equivalent channel, with exact ICI and ISI, for Eq. (33).

The FFT window of symbol 0 is the samples 0 … M − 1. Symbol s fills the samples from sT − Ncp up to
sT + M, where T = M + Ncp, and a path brings it d samples later.
"""

import numpy as np

from fbmc_lib.analysis.coupling import Neighbourhood
from fbmc_lib.arrays import Complex, Integer
from fbmc_lib.channel.sampling import Draw
from fbmc_lib.precoding.downlink import Downlink


def window_overlap(
    delays: Integer, symbols: Integer | int, cp: Integer | int, subcarriers: int
) -> tuple[Integer, Integer]:
    """The first sample of the window that a delayed symbol fills, and the one after its last."""
    start = delays + symbols * (subcarriers + cp)
    return np.clip(start - cp, 0, subcarriers), np.clip(start + subcarriers, 0, subcarriers)


def reaching_symbols(delays: Integer, cp: int, subcarriers: int) -> Integer:
    """Every s whose symbol can reach the window, and 0."""
    period = subcarriers + cp
    first = (-delays.max() - subcarriers) // period + 1
    last = (period - 1 - delays.min()) // period
    return np.arange(min(first, 0), max(last, 0) + 1)


def ofdm_neighbourhood(link: Downlink, cp: int) -> Neighbourhood:
    """All subcarriers of all symbols that reach the window."""
    half = link.grid.subcarriers // 2
    return Neighbourhood(
        np.arange(1 - half, half + 1), reaching_symbols(link.path_delays, cp, 2 * half)
    )


def ofdm_equivalent_channel(link: Downlink, draw: Draw, cp: int, subcarrier: int = 0) -> Complex:
    """The gain z from every QAM symbol, through every AP, to one estimate, which is Σ z · a.

    Returns:
        Shape (aps, receiving users, streams, subcarriers, symbols), over ``ofdm_neighbourhood``.
    """
    size, around = link.grid.subcarriers, ofdm_neighbourhood(link, cp)
    frequencies = 2 * np.pi * (subcarrier + around.subcarriers) / size
    gains = np.einsum("klvn,kmnu->kvulm", draw.taps, link.combiners(draw, frequencies))
    delays = link.path_delays[..., None]
    first, stop = window_overlap(delays, around.slots, cp, size)
    tones = np.exp(2j * np.pi * np.outer(np.arange(size), around.subcarriers) / size)
    running_sum = np.vstack([np.zeros(size), np.cumsum(tones, axis=0)]) / size
    start = delays + around.slots * (size + cp)
    window = (running_sum[stop] - running_sum[first]) * np.exp(-1j * start[..., None] * frequencies)
    return np.einsum("kvulm,kvulsm->kvums", gains, window)
