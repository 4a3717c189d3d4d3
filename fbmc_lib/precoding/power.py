"""Noise, radiated power, and the weights that keep an AP within its limit. Not in the paper."""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

from fbmc_lib.arrays import Complex, Real, blocks
from fbmc_lib.channel.multipath import frequency_response, sampled_profile
from fbmc_lib.channel.sampling import complex_normal
from fbmc_lib.precoding import combiners
from fbmc_lib.precoding.inverse_moments import inverse_moments
from fbmc_lib.precoding.taps import TapGrid, bin_pulses
from fbmc_lib.scenario import Scenario
from fbmc_lib.waveform.prototype import Pulse

THERMAL_NOISE_DBM_PER_HZ = -173.975  # kT at 290 K
USUAL_AP_POWER_W = 0.2
RZF_POWER_DRAWS = 256


def watts(dbm: float) -> float:
    """Power in watts."""
    return 10 ** ((dbm - 30) / 10)


def noise_power_w(scenario: Scenario) -> float:
    """σ² per complex sample: thermal noise over the band M Δf, times the noise figure."""
    return watts(THERMAL_NOISE_DBM_PER_HZ + scenario.noise_figure_db) * scenario.sample_rate_hz


def scenario_combiner(
    scenario: Scenario, response: Complex, offset_phase: Complex, aps: int = 1
) -> Complex:
    """Ω by the scenario's combiner, for an array of so many APs.

    RZF is loaded by α = U σ²/(aps P), with P = 200 mW if no limit is set.
    """
    return named_combiner(scenario, aps)(response, offset_phase)


def named_combiner(scenario: Scenario, aps: int = 1) -> Callable[[Complex, Complex], Complex]:
    """The function of ``combiners`` that ``scenario_combiner`` calls."""
    if scenario.combiner == "zf":
        return combiners.zero_forcing
    if scenario.combiner == "mrc":
        return combiners.maximum_ratio
    limit_w = USUAL_AP_POWER_W if scenario.ap_power_dbm is None else watts(scenario.ap_power_dbm)
    loading = scenario.users * noise_power_w(scenario) / (aps * limit_w)
    return partial(combiners.regularised_zero_forcing, loading=loading)


def stream_power(scenario: Scenario, grid: TapGrid, gains: Real, compensation: Real) -> Real:
    """The mean power per sample that an AP radiates for one unweighted stream.

    It is 2 Σ_pq ⟨g_p, g_q⟩ E[ω_pᵀ ω_q*], so the taps and the prototype are counted. With one tap
    it is the power of OFDM too.

    Args:
        scenario: the system.
        grid: the precoder's taps and bins.
        gains: β, shape (aps, users).
        compensation: the offset whose phase ramp the precoder undoes, shape (aps, users).

    Returns:
        Shape (aps, users).
    """
    estimate_gains = gains * (1 - scenario.csi_nmse)
    gap = np.subtract.outer(grid.bins(), grid.bins())
    if scenario.combiner == "rzf":
        products = _sampled_products(scenario, grid, estimate_gains)
    else:
        zeta = sampled_profile(scenario).correlation(gap)
        nulled_users = scenario.users if scenario.combiner == "zf" else 1
        c = inverse_moments(scenario.antennas, nulled_users, abs(zeta) ** 2).c
        products = zeta * c / estimate_gains[..., None, None]
    phase = np.exp(1j * gap * compensation[..., None, None])
    pulses = _pulse_products(grid, Pulse.of(scenario))
    return 2 * (pulses * phase * products).sum(axis=(-2, -1)).real


def stream_weights(scenario: Scenario, grid: TapGrid, gains: Real, compensation: Real) -> Real:
    """The amplitude by which each AP scales each stream, shape (aps, users).

    Without a power limit it is 1, as in the paper, or 0 for a user that the AP does not serve.
    With one, signals are in √W and every AP that serves someone radiates its limit on average.
    """
    return weights_within_limit(
        scenario, gains, lambda: stream_power(scenario, grid, gains, compensation)
    )


def weights_within_limit(
    scenario: Scenario,
    gains: Real,
    unweighted: Callable[[], Real],
    shares: Real | None = None,
    joint: bool = False,
) -> Real:
    """``stream_weights`` for any taps. Their ``unweighted`` power Q is asked for only if needed.

    With the ``shares`` s of the limit P, by default the scenario's, a local stream has the weight
    η² = P s/Q. The nulls of a ``joint`` one need the same weight at all APs: η² ∝ Σ_k s / Σ_k Q,
    scaled so that the busiest AP radiates P.
    """
    shares = scenario_shares(scenario, gains) if shares is None else shares
    if scenario.ap_power_dbm is None:
        return shares
    power = unweighted()
    if joint:
        per_stream = _over(shares.sum(axis=0), power.sum(axis=0))
        squares = np.tile(_over(per_stream, (power @ per_stream).max()), (len(power), 1))
    else:
        squares = _over(shares, power)
    return np.sqrt(watts(scenario.ap_power_dbm) * squares)


def arriving_power(scenario: Scenario, gains: Real, shares: Real | None = None) -> Real:
    """How strongly each AP reaches each user, up to a factor; shape (..., aps, users).

    Without a power limit the combiners invert the path loss, and all serving APs are alike.
    """
    shares = scenario_shares(scenario, gains) if shares is None else shares
    return shares * (1 if scenario.ap_power_dbm is None else gains)


def scenario_shares(scenario: Scenario, gains: Real) -> Real:
    """Each user's share of an AP's power limit; without a limit, 1 if the AP serves it."""
    served = gains > 0
    if scenario.serving_aps is not None:
        rank = np.argsort(np.argsort(-gains, axis=-2, kind="stable"), axis=-2)
        served &= rank < scenario.serving_aps
    if scenario.ap_power_dbm is None:
        return served.astype(float)
    exponent = scenario.power_exponent if scenario.power_control == "fractional" else 0.0
    claim = served * np.where(served, gains, 1) ** exponent
    return _over(claim, claim.sum(axis=-1, keepdims=True))


def _over(values: Real, totals: Real) -> Real:
    """The ratio, or 0 where there is nothing to divide by."""
    return values / np.where(totals > 0, totals, np.inf)


@lru_cache(maxsize=64)
def _pulse_products(grid: TapGrid, pulse: Pulse) -> Complex:
    pulses = bin_pulses(grid, pulse)
    return pulses @ pulses.conj().T


def _sampled_products(scenario: Scenario, grid: TapGrid, gains: Real) -> Complex:
    """E[ω_pᵀ ω_q*], shape (aps, users, bins, bins), by sampling: RZF has no closed form."""
    # A fixed seed keeps the weights a function of the large-scale fading alone.
    rng = np.random.default_rng(0)
    profile, users = sampled_profile(scenario), gains.shape[1]
    shape = (len(profile.powers), users, scenario.antennas)
    totals = np.zeros((*gains.shape, grid.taps, grid.taps), complex)
    for batch in blocks(RZF_POWER_DRAWS, int(np.prod(shape)) * grid.taps):
        count = batch.stop - batch.start
        taps = complex_normal((count, *shape), rng, profile.powers[:, None, None])
        unit_response = frequency_response(taps, profile.delays, grid.bins())
        for total, amplitudes in zip(totals, np.sqrt(gains), strict=True):
            response = amplitudes[:, None] * unit_response
            columns = scenario_combiner(scenario, response, np.ones(users, complex))
            # Axes: draw, bin p, antenna, user.
            by_user = np.einsum("dpnu->updn", columns).reshape(users, grid.taps, -1)
            total += by_user @ by_user.conj().swapaxes(-1, -2)
    return totals / RZF_POWER_DRAWS
