"""How a neighbouring symbol reaches an estimate through the filters: Eq. (12) and the taps.

Symbol (m, i) of stream u adds Re z to the estimate of user ū, with
z = Σ_p Σ_l w_p[l] h_{k,ū}[l]ᵀ ω_p^u. This module gives w, which does not depend on the fading.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy import fft

from fbmc_lib.arrays import Complex, Integer, fast_length
from fbmc_lib.channel.motion import node_weights
from fbmc_lib.precoding.downlink import Downlink
from fbmc_lib.precoding.taps import TapGrid, bin_pulses
from fbmc_lib.waveform.filter_bank import quarter_turns
from fbmc_lib.waveform.prototype import Pulse


@dataclass(frozen=True)
class Neighbourhood:
    """The symbols that are counted, by their distance from the wanted one.

    Attributes:
        subcarriers: m − m̄.
        slots: i; a negative slot was sent earlier.
    """

    subcarriers: Integer
    slots: Integer

    @property
    def size(self) -> int:
        """The number of symbols of one stream."""
        return len(self.subcarriers) * len(self.slots)


def neighbourhood(link: Downlink, span: int) -> Neighbourhood:
    """Every slot whose pulse touches the wanted one, on subcarriers up to ``span`` away."""
    return touching(link.grid, link.scenario.overlap, link.path_delays, span)


def touching(grid: TapGrid, overlap: int, delays: Integer, span: int) -> Neighbourhood:
    """``neighbourhood`` for paths that arrive with these ``delays``."""
    half, touch = grid.subcarriers // 2, _touching_lag(grid, overlap)
    first, last = -((touch + delays.max()) // half), (touch - delays.min()) // half
    return Neighbourhood(
        np.arange(-min(span, half - 1), min(span, half) + 1),
        np.arange(min(first, 0), max(last, 0) + 1),
    )


def coupling(
    grid: TapGrid,
    overlap: int | Pulse,
    delays: Integer,
    around: Neighbourhood,
    subcarrier: int = 0,
    nodes: int = 1,
) -> Complex:
    """w_p[l] = exp(jΔφ) Σ_j θ_p^j Σ_n f_m[n − iM/2 − j C2 − d_l] f_m̄*[n].

    Args:
        grid: the precoder's taps and bins.
        overlap: the prototype, or the κ of a PHYDYAS one.
        delays: d_l, the delay of each path with its offset, shape (..., paths).
        around: the symbols (m, i).
        subcarrier: m̄.
        nodes: those of a moving channel. Each path then counts once for each node, with sample n
            weighted by that node's share.

    Returns:
        Shape (..., subcarriers, slots, bins, paths × nodes).
    """
    band = int(around.subcarriers[0]), len(around.subcarriers)
    table = _coupling_table(grid, Pulse.of(overlap), *band, nodes)
    lags = delays[..., None, :] + around.slots[:, None] * (grid.subcarriers // 2)
    weights = table.take(lags + table.shape[2] // 2, axis=2, mode="clip")
    phase = quarter_turns(around.slots)[:, None]
    if subcarrier:
        phase = phase * np.exp(-2j * np.pi * subcarrier * lags / grid.subcarriers)
    weights *= np.broadcast_to(phase[..., None], weights.shape[2:]).copy()
    return np.moveaxis(weights.reshape(*weights.shape[:-2], -1), (0, 1), (-4, -2))


def tap_coupling(link: Downlink, delays: Integer, around: Neighbourhood, nodes: int) -> Complex:
    """w at m̄ = 0 for each tap j rather than each bin, so that it suits any taps.

    Returns:
        Shape (..., subcarriers, slots, taps × paths × nodes), for ``delays`` (..., paths).
    """
    bare, pulse = TapGrid(link.grid.subcarriers, 1, 1), Pulse.of(link.scenario)
    return coupling(bare, pulse, with_taps(link.grid, delays), around, nodes=nodes)[..., 0, :]


def with_taps(grid: TapGrid, delays: Integer) -> Integer:
    """j C2 + d_l, shape (..., taps × paths)."""
    return (delays[..., None, :] + grid.delays[:, None]).reshape(*delays.shape[:-1], -1)


def _touching_lag(grid: TapGrid, overlap: int) -> int:
    return overlap * grid.subcarriers + grid.reach - 1


@lru_cache(maxsize=4)
def _coupling_table(grid: TapGrid, pulse: Pulse, first: int, count: int, nodes: int) -> Complex:
    """w at m̄ = 0 without j^i, shape (subcarriers, bins, lags, nodes); the end lags hold zeros."""
    subcarriers = grid.subcarriers
    prototype, pulses = pulse.taps(subcarriers), bin_pulses(grid, pulse)
    windows = prototype * node_weights(nodes, len(prototype), len(prototype)).T
    touch = _touching_lag(grid, pulse.overlap)
    lags, size = np.arange(-touch, touch + 1), fast_length(2 * touch + 1)
    matched = fft.fft(pulses.conj(), size).conj()
    table = np.zeros((count, grid.taps, len(lags) + 2, nodes), complex)
    for row, m in zip(table, range(first, first + count), strict=True):
        carrier = 2j * np.pi * m / subcarriers
        receive = fft.fft(windows * np.exp(carrier * np.arange(len(prototype))), size)
        correlation = fft.ifft(receive * matched[:, None])[..., lags - grid.reach]
        row[:, 1:-1] = (correlation * quarter_turns(m) * np.exp(-carrier * lags)).swapaxes(1, 2)
    return table
