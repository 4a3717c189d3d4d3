"""Moments of the equivalent channel in closed form: the paper's, and the exact ones.

``analysis.blocks`` builds the paper's matrices; this module contracts them with the filters
first, which leaves a few small arrays. The offsets are factored out: the receiver's cancel in
every term, and the phase compensation is one factor per pair of bins.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce

import numpy as np

from fbmc_lib.analysis.coupling import Neighbourhood, coupling
from fbmc_lib.arrays import Complex, Integer, Real, power
from fbmc_lib.channel.motion import moves, node_moments
from fbmc_lib.channel.multipath import sampled_profile
from fbmc_lib.errors import InputError, require_choice
from fbmc_lib.precoding.conditions import require_workable, unknown_statistics
from fbmc_lib.precoding.downlink import Downlink, tap_grid
from fbmc_lib.precoding.inverse_moments import inverse_moments
from fbmc_lib.precoding.schemes import Scheme, as_scheme
from fbmc_lib.precoding.taps import TapGrid
from fbmc_lib.scenario import Scenario
from fbmc_lib.waveform.prototype import Pulse

CLOSED_FORMS = ("theory", "exact")
"""The two kinds of moments. The method ``ergodic`` builds on the exact ones."""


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

    @property
    def real_variance(self) -> Real:
        """The variance of Re z. With (Re mean)², it makes the power of Eq. (13)."""
        return (self.variance + self.pseudo_variance.real) / 2


@dataclass(frozen=True)
class LinkTerms:
    """The moments of z on one link, before the stream's weight and phase compensation.

    With x_p for the product of those two at bin p, and r for the ratio of the users' gains:

    Attributes:
        mean: E z = Σ_p x_p mean_p; shape (..., bins, symbols).
        own: the own stream's variance is Σ_pq x_p x_q* own_pq; (..., bins, bins, symbols).
        other: likewise for another user's stream, times r.
        pseudo: the own stream's pseudo-variance is Σ_pq x_p x_q pseudo_pq.
    """

    mean: Complex
    own: Complex
    other: Complex
    pseudo: Complex


def require_closed_form(
    scenario: Scenario, scheme: str | Scheme, method: str, fading: object = None
) -> None:
    """Refuse a combination that has no closed form, naming the method to use."""
    require_choice("method", method, (*CLOSED_FORMS, "ergodic"))
    design = as_scheme(scheme)
    require_workable(scenario, design)
    unknown = unknown_statistics(scenario, design, fading)
    if unknown is not None:
        _refuse(method, {unknown: True}, "--method simulation")
    obstacles = {
        "combiner rzf": scenario.combiner == "rzf",
        "offset_error_samples above 0": scenario.offset_error_samples > 0,
    }
    if design.is_ofdm:
        obstacles["OFDM without phase_compensation"] = not scenario.phase_compensation
    else:
        obstacles["FBMC's one-tap receiver"] = scenario.receiver == "one-tap"
    _refuse(method, obstacles, "--method simulation")
    if method != "theory":
        _refuse(method, {"antennas = 1": scenario.antennas == 1}, "--method simulation")
        return
    past_the_paper = {
        f"scheme {design.name}": design.is_ofdm,
        "csi_nmse above 0": scenario.csi_nmse > 0,
        "Doppler or errors of the APs' carriers": moves(scenario),
    }
    _refuse(method, past_the_paper, "--method exact or --method simulation")
    zeta = bin_correlation(scenario, tap_grid(scenario, design))
    if scenario.combiner == "zf" and abs(zeta).min() < 1e-6:
        raise InputError(
            "method theory divides by the correlation between bins, which this channel makes 0; "
            "use --method exact"
        )


def _refuse(method: str, obstacles: dict[str, bool], remedy: str) -> None:
    for obstacle, present in obstacles.items():
        if present:
            raise InputError(f"method {method} has no form for {obstacle}; use {remedy}")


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
    scenario, grid = link.scenario, link.grid
    require_closed_form(scenario, link.design, method, link.fading)
    streams = np.arange(scenario.users)
    receivers = streams if users is None else np.asarray(users)
    # The terms' axes are AP k, receiver v, timing t, the bins p and q, and the symbol s.
    terms = link_terms(scenario, grid, method, link.path_delays[:, receivers], around, subcarrier)
    aps, _, timings = terms.mean.shape[:3]
    shape = (aps, len(receivers), len(streams), len(around.subcarriers), len(around.slots))
    x = link.stream_factor(grid.bins()).swapaxes(1, 2)  # (aps, streams, bins)
    x_p_x_q = x[..., :, None] * x[..., None, :].conj()

    # Another user's stream: r Σ_pq x_p x_q* other_pq, as one product for each timing.
    other = terms.other.reshape(aps, len(receivers), timings, grid.taps**2, around.size)
    variance = (x_p_x_q.reshape(aps, 1, timings, -1, grid.taps**2) @ other).real.reshape(shape)
    ratio = link.gains[:, receivers, None] / link.gains[:, None, :]
    variance = variance * ratio[..., None, None]

    # Only a user's own stream has a mean and a pseudo-variance.
    each = np.arange(len(receivers))
    x = x[:, receivers]
    centres = 2 * np.pi * (subcarrier + around.subcarriers) / grid.subcarriers
    centre_phase = np.exp(1j * link.compensation[:, receivers, None] * centres)[..., None]

    def of_own_stream(formula: str, term: Complex, *factors: Complex) -> Complex:
        summed = np.einsum(formula, term[:, each, receivers % timings], *factors)
        return summed.reshape(aps, len(receivers), *shape[3:])

    own = np.s_[:, each, receivers]
    mean, pseudo = np.zeros((2, *shape), complex)
    mean[own] = of_own_stream("kvps,kvp->kvs", terms.mean, x) * centre_phase
    variance[own] = of_own_stream("kvpqs,kvp,kvq->kvs", terms.own, x, x.conj()).real
    pseudo[own] = of_own_stream("kvpqs,kvp,kvq->kvs", terms.pseudo, x, x) * centre_phase**2
    return SymbolMoments(mean, variance, pseudo)


def link_terms(
    scenario: Scenario,
    grid: TapGrid,
    method: str,
    delays: Integer,
    around: Neighbourhood,
    subcarrier: int = 0,
) -> LinkTerms:
    """The closed form of links whose paths arrive with ``delays``, of shape (..., paths)."""
    zeta, own_weights, other_weights, pseudo_weights = _coefficients(scenario, grid, method)
    profile, motion = sampled_profile(scenario), node_moments(scenario)
    nodes, root = len(motion.mean), np.sqrt(profile.powers)

    # Axes from here on: the node r first, then (p, q) or (p, l), and the symbol (m, i) last.
    w = coupling(grid, Pulse.of(scenario), delays, around, subcarrier, nodes)
    w = np.einsum("...miplr->r...plmi", w.reshape(*w.shape[:-1], -1, nodes))
    centres = 2 * np.pi * (subcarrier + around.subcarriers) / grid.subcarriers
    scale = root[:, None] * np.exp(1j * np.outer(profile.delays, centres))
    # y_p[l] = √λ[l] w_p[l], with the phase that path l has at the centre of subcarrier m.
    y = np.multiply(w, scale[..., None], order="C").reshape(*w.shape[:-2], around.size)
    b = root * np.exp(1j * np.outer(grid.bins(), profile.delays)) @ y
    b_pp = np.einsum("...pps->...ps", b)[..., :, None, :]
    glimpse = b - zeta.T[..., None] * b_pp

    def product(left: Complex, moment: Real, right: Complex) -> Complex:
        """left_pq right_qp, averaged over the motion."""
        return reduce(np.add, left * _mixed(moment, right).swapaxes(-2, -3))

    d = np.einsum("r...pls,r...qls->...pqs", y, _mixed(motion.total, y.conj()))
    d *= 1 / (1 - scenario.csi_nmse)
    shared = d - product(b_pp, motion.known, b.conj()) - product(glimpse, motion.known, b_pp.conj())
    spread = d, shared, product(glimpse, motion.known, glimpse.conj())
    unconjugated = product(b, motion.pseudo, b), product(glimpse, motion.pseudo, glimpse)
    own, other = _weighted(own_weights, spread), _weighted(other_weights, spread)
    pseudo = _weighted(pseudo_weights, unconjugated)
    if moves(scenario):  # the AP's phase error makes a part of the mean random
        steady = np.outer(motion.mean, motion.mean)
        own = own + product(b_pp, motion.known - steady, b_pp.conj())
        pseudo = pseudo + product(b_pp, motion.pseudo - steady, b_pp)
    return LinkTerms(_mixed(motion.mean[None], b_pp)[0, ..., 0, :], own, other, pseudo)


def _weighted(weights: Complex, terms: Sequence[Complex]) -> Complex:
    """Σ weight_pq term_pq. Each form uses only some of the terms."""
    used = [w[..., None] * term for w, term in zip(weights, terms, strict=True) if w.any()]
    return reduce(np.add, used) if used else np.zeros_like(terms[0])


def _mixed(moment: Real, by_node: Complex) -> Complex:
    """Σ_s moment_rs by_node_s. A still channel's moments are all 1."""
    return by_node if np.array_equal(moment, [[1]]) else np.tensordot(moment, by_node, 1)


@lru_cache(maxsize=64)
def _coefficients(
    scenario: Scenario, grid: TapGrid, method: str
) -> tuple[Complex, Complex, Complex, Complex]:
    """ζ, and all that tells the four closed forms apart.

    The variance weighs (d_pq, shared_pq, glimpse_pq glimpse_qp*), in one way for a user's own
    stream and in another for the rest. The pseudo-variance weighs (b_pq b_qp, glimpse_pq
    glimpse_qp).
    """
    zeta = bin_correlation(scenario, grid)
    antennas, zero, x = scenario.antennas, np.zeros_like(zeta), power(zeta)
    zero_forcing = scenario.combiner == "zf"
    if method != "theory":
        moments = inverse_moments(antennas, scenario.users if zero_forcing else 1, x)
        # A moment is infinite only where glimpse is zero.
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
    return zeta, np.array(own), np.array(other), np.array(pseudo)
