"""A scheme applied to a drop: all that the APs settle before the channel fades."""

from dataclasses import dataclass, replace

import numpy as np

from fbmc_lib.arrays import Complex, Integer, Real
from fbmc_lib.channel.multipath import SampledProfile, frequency_response, sampled_profile
from fbmc_lib.channel.sampling import Draw, Drop
from fbmc_lib.errors import InputError, require_choice
from fbmc_lib.precoding.power import scenario_combiner, stream_weights
from fbmc_lib.precoding.taps import TapGrid, bin_matrix, precoder_taps
from fbmc_lib.scenario import Scenario

OFDM_SCHEMES = ("ofdm", "ofdm-aligned")
ALIGNED_SCHEMES = ("aligned", "ofdm-aligned")
SCHEMES = ("proposed", "conventional", "single-tap", "ofdm", "aligned", "ofdm-aligned")
# The closed forms square Θ⁻¹, so past this they would keep fewer than six digits.
MAX_CONDITION_NUMBER = 1e5


@dataclass(frozen=True)
class Downlink:
    """One scheme on one drop. Every array has shape (aps, users).

    Attributes:
        scenario: the system.
        scheme: one of ``SCHEMES``.
        grid: the scheme's taps and bins.
        gains: β.
        offsets: the true τ.
        advance: whole samples by which each stream is sent early; 0 unless the scheme aligns.
        compensation: the offset whose phase ramp Λ undoes.
        weights: the amplitude of each stream; 1 in the paper.
    """

    scenario: Scenario
    scheme: str
    grid: TapGrid
    gains: Real
    offsets: Integer
    advance: Integer
    compensation: Real
    weights: Real

    @property
    def profile(self) -> SampledProfile:
        """The delay profile, which all links share."""
        return sampled_profile(self.scenario)

    @property
    def path_delays(self) -> Integer:
        """When each path arrives, shape (aps, receiving users, timings, paths).

        ``timings`` is 1 where all streams of an AP leave together, and else one per stream.
        """
        advance = self.advance if self.scheme in ALIGNED_SCHEMES else self.advance[:, :1]
        lag = self.offsets[:, :, None] - advance[:, None, :]
        return lag[..., None] + self.profile.delays

    def of_aps(self, aps: slice) -> "Downlink":
        """The part that belongs to some of the APs."""
        names = ("gains", "offsets", "advance", "compensation", "weights")
        return replace(self, **{name: getattr(self, name)[aps] for name in names})

    def stream_factor(self, frequencies: Real) -> Complex:
        """The diagonal of Λ(ω) times the weights, shape (aps, frequencies, users)."""
        # A fractional offset tells ω from ω + 2π; the band is [−π, π).
        baseband = (frequencies + np.pi) % (2 * np.pi) - np.pi
        return self.weights[:, None] * np.exp(1j * baseband[:, None] * self.compensation[:, None])

    def combiners(self, draw: Draw, frequencies: Real) -> Complex:
        """Ω of Eq. (6) or (7), weighted; shape (..., aps, frequencies, antennas, users)."""
        response = frequency_response(draw.estimate, self.profile.delays, frequencies)
        return scenario_combiner(self.scenario, response, self.stream_factor(frequencies))

    def precoder(self, draw: Draw) -> Complex:
        """P of Eq. (5) on every subcarrier, shape (..., aps, M, taps, antennas, users)."""
        grid, subcarriers = self.grid, np.arange(self.grid.subcarriers)
        shared = self.combiners(draw, grid.shared_bins(0, grid.subcarriers))
        own_bins = np.add.outer(subcarriers * grid.bins_per_subcarrier, np.arange(grid.taps))
        return precoder_taps(shared[..., own_bins, :, :], grid, subcarriers)


def tap_grid(scenario: Scenario, scheme: str = "proposed") -> TapGrid:
    """The scheme's taps: the scenario's own, with C1 = 1 (conventional), or a single one."""
    require_choice("scheme", scheme, SCHEMES)
    if scheme == "single-tap" or scheme in OFDM_SCHEMES:
        return TapGrid(scenario.subcarriers, 1, 1)
    c1 = 1 if scheme == "conventional" else scenario.c1
    return TapGrid(scenario.subcarriers, c1, scenario.taps)


def require_invertible(grid: TapGrid) -> None:
    """Refuse taps so many and so close that rounding errors would decide the result."""
    condition = np.linalg.cond(bin_matrix(grid))
    if condition > MAX_CONDITION_NUMBER:
        raise InputError(
            f"taps = {grid.taps} with c1 = {grid.c1} makes the matrix of Eq. (5) nearly singular "
            f"(condition number {condition:.0e}); reduce taps or c1"
        )


def make_downlink(scenario: Scenario, drop: Drop, scheme: str = "proposed") -> Downlink:
    """Settle the timing, the phase compensation and the power weights of a scheme."""
    grid = tap_grid(scenario, scheme)
    assumed = drop.offsets + drop.offset_errors
    advance = np.rint(assumed).astype(np.int64) * (scheme in ALIGNED_SCHEMES)
    compensation = (assumed - advance) * scenario.phase_compensation
    weights = stream_weights(scenario, grid, drop.gains, compensation)
    return Downlink(
        scenario, scheme, grid, drop.gains, drop.offsets, advance, compensation, weights
    )
