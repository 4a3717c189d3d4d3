"""Moments of the equivalent channel in closed form: the paper's, and the exact ones.

``analysis.blocks`` builds the paper's matrices; this module contracts them with the filters
first, which leaves a few small arrays. The offsets are factored out: the receiver's cancel in
every term, and the phase compensation is one factor per pair of bins.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fbmc_lib.analysis.coupling import Neighbourhood, coupling
from fbmc_lib.arrays import Complex, Real, power
from fbmc_lib.channel.multipath import sampled_profile
from fbmc_lib.errors import InputError, require_choice
from fbmc_lib.precoding.downlink import OFDM_SCHEMES, Downlink, tap_grid
from fbmc_lib.precoding.inverse_moments import inverse_moments
from fbmc_lib.precoding.taps import TapGrid
from fbmc_lib.scenario import Scenario

CLOSED_FORMS = ("theory", "exact")


@dataclass(frozen=True)
class SymbolMoments:
    """Moments of z over the fading; shape (aps, receiving users, streams, subcarriers, slots).

    Attributes:
        mean: E z.
        variance: E|z − mean|².
        pseudo_variance: E(z − mean)².
    """

    mean: Complex
    variance: Real
    pseudo_variance: Complex


def require_closed_form(scenario: Scenario, scheme: str, method: str) -> None:
    """Refuse a combination that has no closed form, naming the method to use."""
    require_choice("method", method, CLOSED_FORMS)
    obstacles = {
        f"scheme {scheme}": scheme in OFDM_SCHEMES,
        "combiner rzf": scenario.combiner == "rzf",
        "csi_nmse above 0": scenario.csi_nmse > 0,
        "offset_error_samples above 0": scenario.offset_error_samples > 0,
        "antennas = 1": method == "exact" and scenario.antennas == 1,
    }
    for obstacle, present in obstacles.items():
        if present:
            raise InputError(f"method {method} has no form for {obstacle}; use --method simulation")
    zeta = bin_correlation(scenario, tap_grid(scenario, scheme))
    if method == "theory" and scenario.combiner == "zf" and abs(zeta).min() < 1e-6:
        raise InputError(
            "method theory divides by the correlation between bins, which this channel makes 0; "
            "use --method exact"
        )


def bin_correlation(scenario: Scenario, grid: TapGrid) -> Complex:
    """ζ_pq = Σ λ[l] exp(j(ω_p − ω_q) l), shape (bins, bins)."""
    return sampled_profile(scenario).correlation(np.subtract.outer(grid.bins(), grid.bins()))


def symbol_moments(
    link: Downlink,
    around: Neighbourhood,
    method: str = "theory",
    users: Sequence[int] | None = None,
    subcarrier: int = 0,
) -> SymbolMoments:
    """Eqs. (19) and (23), or (28) and (32), contracted; ``exact`` replaces their coefficients.

    Args:
        link: the scheme on a drop.
        around: the symbols to count.
        method: ``theory`` for the paper's form, or ``exact``.
        users: the receiving users; all by default.
        subcarrier: m̄, which matters only without phase compensation.
    """
    scenario, grid, profile = link.scenario, link.grid, link.profile
    zeta, own_weights, other_weights, pseudo_weights = _coefficients(scenario, link.scheme, method)
    streams = np.arange(scenario.users)
    receivers = streams if users is None else np.asarray(users)
    aps, bins, paths = len(link.gains), grid.taps, len(profile.delays)

    # Axes from here on: AP, receiver, timing, then (p, q) or (p, l), and the symbol (m, i) last.
    w = coupling(grid, scenario.overlap, link.path_delays[:, receivers], around, subcarrier)
    centres = 2 * np.pi * (subcarrier + around.subcarriers) / grid.subcarriers
    root = np.sqrt(profile.powers)
    scale = root[:, None] * np.exp(1j * np.outer(profile.delays, centres))
    y = np.multiply(np.moveaxis(w, (-2, -1), (-4, -3)), scale[..., None], order="C")
    y = y.reshape(*y.shape[:3], bins, paths, around.size)
    b = root * np.exp(1j * np.outer(grid.bins(), profile.delays)) @ y
    d = np.einsum("...pls,...qls->...pqs", y, y.conj())
    b_pp = np.einsum("...pps->...ps", b)[..., :, None, :]
    leak = b - zeta.T[..., None] * b_pp
    core = d - b_pp * b.swapaxes(-2, -3).conj() - leak * b_pp.swapaxes(-2, -3).conj()
    terms = np.stack([d, core, leak * leak.swapaxes(-2, -3).conj()], axis=3)

    is_own = (receivers[:, None] == streams)[..., None, None, None]
    factor = link.stream_factor(grid.bins()).swapaxes(1, 2)
    pair_factor = factor[:, None, :, None, :, None] * factor[:, None, :, None, None, :].conj()
    ratio = link.gains[:, receivers, None] / link.gains[:, None, :]
    weights = np.where(is_own, own_weights, other_weights) * pair_factor
    grouped = (*terms.shape[:3], -1)
    variance = weights.reshape(*grouped, 3 * bins**2) @ terms.reshape(*grouped, around.size)
    shape = (aps, len(receivers), len(streams), len(around.subcarriers), len(around.slots))
    variance = variance.real.reshape(shape) * ratio[..., None, None]

    # Only a user's own stream has a mean and a pseudo-variance.
    own = (slice(None), np.arange(len(receivers)), receivers)
    own_timing = (*own[:2], receivers % b.shape[2])
    b, leak, factor = b[own_timing], leak[own_timing], factor[:, receivers]
    products = pseudo_weights[0] * b * b.swapaxes(-2, -3)
    products += pseudo_weights[1] * leak * leak.swapaxes(-2, -3)
    centre_phase = np.exp(1j * link.compensation[:, receivers, None] * centres)[..., None]
    mean, pseudo = np.zeros((2, *shape), complex)
    own_shape = (*shape[:2], *shape[3:])
    mean[own] = np.einsum("kvp,kvpps->kvs", factor, b).reshape(own_shape) * centre_phase
    pair_sum = np.einsum("kvpq,kvpqs->kvs", factor[..., None] * factor[..., None, :], products)
    pseudo[own] = pair_sum.reshape(own_shape) * centre_phase**2
    return SymbolMoments(mean, variance, pseudo)


@lru_cache(maxsize=64)
def _coefficients(
    scenario: Scenario, scheme: str, method: str
) -> tuple[Complex, Complex, Complex, Complex]:
    """ζ, and all that tells the four closed forms apart.

    The variance weighs (d_pq, core_pq, leak_pq leak_qp*), in one way for a user's own stream and
    in another for the rest. The pseudo-variance weighs (b_pq b_qp, leak_pq leak_qp).
    """
    require_closed_form(scenario, scheme, method)
    zeta = bin_correlation(scenario, tap_grid(scenario, scheme))
    antennas, zero, x = scenario.antennas, np.zeros_like(zeta), power(zeta)
    zero_forcing = scenario.combiner == "zf"
    if method == "exact":
        moments = inverse_moments(antennas, scenario.users if zero_forcing else 1, x)
        # A moment is infinite only where leak is zero.
        A, B, D = (np.nan_to_num(value, posinf=0) for value in (moments.A, moments.B, moments.D))
        own = [zero, moments.c * zeta, (A + B) * zeta**2]
        other = [zero, own[1], B * zeta**2] if zero_forcing else [own[1], zero, zero]
        pseudo = [zero, D]
    elif zero_forcing:
        freedom = antennas - scenario.users
        own = other = [zero, 1 / (zeta.T * freedom), zero]
        pseudo = [zero, 1 / (x * freedom)]
    else:
        own = other = [zeta / antennas, zero, zero]
        pseudo = [zero + 1 / antennas, zero]
    return zeta, np.array(own), np.array(other), np.array(pseudo)[..., None]
