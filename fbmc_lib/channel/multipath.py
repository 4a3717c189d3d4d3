"""The delay profile on the sample grid, and what it implies across frequency."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fbmc_lib.arrays import Complex, Integer, Real, read_only
from fbmc_lib.scenario import Scenario


@dataclass(frozen=True)
class SampledProfile:
    """λ[l], at only those samples that hold a path.

    Attributes:
        delays: the occupied samples l, ascending, shape (paths,).
        powers: λ at those samples, adding up to 1.
    """

    delays: Integer
    powers: Real

    def correlation(self, frequency_gap: Real | float) -> Complex:
        """Σ λ[l] exp(j Δω l) = E[H(ω) H*(ω + Δω)]. The paper's μ, ζ and ξ are its values."""
        return np.exp(1j * np.multiply.outer(frequency_gap, self.delays)) @ self.powers

    def dense(self) -> Real:
        """λ[l] for l = 0 … Lh − 1, zeros included."""
        return np.bincount(self.delays, self.powers).astype(float)


@lru_cache(maxsize=64)
def sampled_profile(scenario: Scenario) -> SampledProfile:
    """Move each path to its nearest sample; paths that meet there add their powers."""
    profile = scenario.delay_profile
    nearest = np.rint(np.array(profile.delays_ns) * 1e-9 * scenario.sample_rate_hz)
    delays, sample_of_path = np.unique(nearest.astype(np.int64), return_inverse=True)
    powers_db = np.array(profile.powers_db)
    powers = np.bincount(sample_of_path, 10 ** ((powers_db - powers_db.max()) / 10))
    return SampledProfile(read_only(delays), read_only(powers / powers.sum()))


def frequency_response(taps: Complex, delays: Integer, frequencies: Real) -> Complex:
    """H(ω) = Σ H[l] exp(−jωl), without the time offset.

    Args:
        taps: H[l], shape (..., paths, users, antennas).
        delays: l, shape (paths,).
        frequencies: ω in radians per sample, shape (bins,).

    Returns:
        H(ω), shape (..., bins, users, antennas).
    """
    *leading, paths, users, antennas = taps.shape
    transform = np.exp(-1j * np.outer(frequencies, delays))
    response = transform @ taps.reshape(*leading, paths, users * antennas)
    return response.reshape(*leading, len(frequencies), users, antennas)
