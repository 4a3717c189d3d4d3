"""How a neighbouring symbol reaches an estimate through the filters: Eq. (12) and the taps.

Symbol (m, i) of stream u adds Re z to the estimate of user ū, with
z = Σ_p Σ_l w_p[l] h_{k,ū}[l]ᵀ ω_p^u. This module gives w, which does not depend on the fading.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from fbmc_lib.arrays import Complex, Integer
from fbmc_lib.precoding.downlink import Downlink
from fbmc_lib.precoding.taps import TapGrid, bin_pulses
from fbmc_lib.waveform.filter_bank import quarter_turns
from fbmc_lib.waveform.prototype import phydyas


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
    grid, delays = link.grid, link.path_delays
    half, touch = grid.subcarriers // 2, _touching_lag(grid, link.scenario.overlap)
    first, last = -((touch + delays.max()) // half), (touch - delays.min()) // half
    return Neighbourhood(
        np.arange(-min(span, half - 1), min(span, half) + 1),
        np.arange(min(first, 0), max(last, 0) + 1),
    )


def coupling(
    grid: TapGrid, overlap: int, delays: Integer, around: Neighbourhood, subcarrier: int = 0
) -> Complex:
    """w_p[l] = exp(jΔφ) Σ_j θ_p^j Σ_n f_m[n − iM/2 − j C2 − d_l] f_m̄*[n].

    Args:
        grid: the precoder's taps and bins.
        overlap: κ.
        delays: d_l, the delay of each path with its offset, shape (..., paths).
        around: the symbols (m, i).
        subcarrier: m̄.

    Returns:
        Shape (..., subcarriers, slots, bins, paths).
    """
    table = _coupling_table(grid, overlap, int(around.subcarriers[0]), len(around.subcarriers))
    lags = delays[..., None, :] + around.slots[:, None] * (grid.subcarriers // 2)
    weights = table.take(lags + len(table) // 2, axis=0, mode="clip")
    phase = quarter_turns(around.slots)[:, None]
    if subcarrier:
        phase = phase * np.exp(-2j * np.pi * subcarrier * lags / grid.subcarriers)
    return np.multiply(
        np.moveaxis(weights, (-2, -1), (-4, -2)), phase[..., None, :, None, :], order="C"
    )


def _touching_lag(grid: TapGrid, overlap: int) -> int:
    return overlap * grid.subcarriers + grid.reach - 1


@lru_cache(maxsize=4)
def _coupling_table(grid: TapGrid, overlap: int, first: int, count: int) -> Complex:
    """w at m̄ = 0 without j^i, shape (lags, subcarriers, bins); its two end rows are zero."""
    subcarriers = grid.subcarriers
    prototype, pulses = phydyas(subcarriers, overlap), bin_pulses(grid, overlap)
    touch = _touching_lag(grid, overlap)
    lags, size = np.arange(-touch, touch + 1), fft.next_fast_len(2 * touch + 1)
    matched = fft.fft(pulses.conj(), size).conj()
    table = np.zeros((len(lags) + 2, count, grid.taps), complex)
    for column, m in enumerate(range(first, first + count)):
        carrier = 2j * np.pi * m / subcarriers
        receive = fft.fft(prototype * np.exp(carrier * np.arange(len(prototype))), size)
        correlation = fft.ifft(receive * matched)[:, lags - grid.reach]
        table[1:-1, column] = (correlation * quarter_turns(m) * np.exp(-carrier * lags)).T
    return table
