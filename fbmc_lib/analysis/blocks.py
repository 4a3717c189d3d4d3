"""The paper's closed forms as it prints them, Eqs. (15)-(32): expectations, then matrices.

They are here to be read and shown. ``analysis.moments`` gives the same powers much faster.
Axes carry the paper's letters: i and j are taps, p and q bins, and ṁ and m̈ subcarriers. In an
``einsum``, a and b stand for the samples ℓ and ℓ′.
"""

from dataclasses import dataclass

import numpy as np

from fbmc_lib.analysis.coupling import Neighbourhood, tap_coupling
from fbmc_lib.analysis.moments import require_closed_form
from fbmc_lib.analysis.rate import Budget, split_by_origin
from fbmc_lib.analysis.span import counted_symbols
from fbmc_lib.arrays import Complex, Integer, Real
from fbmc_lib.errors import InputError
from fbmc_lib.precoding.downlink import Downlink
from fbmc_lib.precoding.taps import tap_weights


@dataclass(frozen=True)
class Terms:
    """The ingredients of the blocks, for stream u of AP k on subcarrier m, heard by user ū.

    Attributes:
        samples: the values of ℓ, which run over Lh samples from the offset τ_{k,ū}.
        theta: θ_{m,p}^i, shape (taps, bins).
        profile: λ_{k,ū}[ℓ], the diagonal of Λ_{k,ū}.
        lambdas: λ_{m,p}^{k,ū}[ℓ], shape (bins, Lh).
        zeta_stream: ζ_pq^{k,u}.
        zeta_user: ζ_pq^{k,ū}.
        gain_ratio: β_{k,ū}/β_{k,u}.
        own: δ_{uū}.
        bins: ω_{m,p}.
        compensation: τ_{k,u}, the offset whose phase the combiner undoes.
        subcarriers: M.
    """

    samples: Integer
    theta: Complex
    profile: Real
    lambdas: Complex
    zeta_stream: Complex
    zeta_user: Complex
    gain_ratio: float
    own: bool
    bins: Real
    compensation: float
    subcarriers: int

    @property
    def mu(self) -> Complex:
        """μ_{ṁ,p}, which predicts subcarrier ṁ from bin p; shape (M, bins)."""
        return self._correlation(self.bins, self._centres).T

    @property
    def zeta(self) -> Complex:
        """ζ_pq, which predicts bin q from bin p; shape (bins, bins)."""
        return self._correlation(self.bins, self.bins)

    @property
    def xi(self) -> Complex:
        """ξ_{m̈ṁ}, which predicts subcarrier ṁ from subcarrier m̈; shape (M, M)."""
        return self._correlation(self._centres, self._centres)

    @property
    def d_dot(self) -> Complex:
        """Ḋ_pq = λ_p λ_qᴴ, shape (bins, bins, Lh, Lh)."""
        return np.einsum("pa,qb->pqab", self.lambdas, self.lambdas.conj())

    @property
    def d_ddot(self) -> Complex:
        """D̈_pq = λ_p λ_qᵀ, shape (bins, bins, Lh, Lh)."""
        return np.einsum("pa,qb->pqab", self.lambdas, self.lambdas)

    @property
    def mean(self) -> Complex:
        """E v = δ Σ_p θ_p^i λ_p, shape (taps, Lh). The coherent accounting needs it."""
        return self.own * self.theta @ self.lambdas

    @property
    def _centres(self) -> Real:
        return 2 * np.pi * np.arange(self.subcarriers) / self.subcarriers

    def _correlation(self, rows: Real, columns: Real) -> Complex:
        """Σ_l λ[l] exp(j(ω − ω′)l), for each ω of ``rows`` and ω′ of ``columns``."""
        delays = np.arange(len(self.profile))
        weighted = self.profile * np.exp(1j * np.outer(rows, delays))
        return weighted @ np.exp(-1j * np.outer(delays, columns))


def block_terms(link: Downlink, ap: int, stream: int, user: int, subcarrier: int = 0) -> Terms:
    """The terms for AP k = ``ap``, u = ``stream``, ū = ``user`` and m = ``subcarrier``."""
    require_closed_form(link.scenario, link.design, "theory")
    if not link.scenario.phase_compensation:
        raise InputError("the paper's blocks assume phase_compensation; use expected_budget")
    profile, bins = link.profile.dense(), link.grid.bins(subcarrier)
    offset = link.offsets[ap, user] - link.advance[ap, stream]
    samples = offset + np.arange(len(profile))
    gap = np.subtract.outer(bins, bins)
    zeta = link.profile.correlation(gap)
    return Terms(
        samples,
        theta=tap_weights(link.grid, subcarrier),
        profile=profile,
        lambdas=profile * np.exp(1j * np.outer(bins, samples)),
        zeta_stream=zeta * np.exp(1j * gap * link.compensation[ap, stream]),
        zeta_user=zeta * np.exp(1j * gap * offset),
        gain_ratio=link.gains[ap, user] / link.gains[ap, stream],
        own=stream == user,
        bins=bins,
        compensation=link.compensation[ap, stream],
        subcarriers=link.grid.subcarriers,
    )


def mrc_expectations(terms: Terms, antennas: int) -> tuple[Complex, Complex]:
    """Eqs. (17) and (21), each indexed by (p, q, ṁ, m̈)."""
    mu, zeta, xi = terms.mu, terms.zeta, terms.xi.T  # ξ is now indexed by (ṁ, m̈)
    phase = np.exp(1j * terms.bins * terms.compensation)
    conjugated, plain = np.empty((2, *zeta.shape, *xi.shape), complex)
    for p, q in np.ndindex(zeta.shape):
        pairings = terms.own * np.outer(mu[:, p], mu[:, q].conj()) + zeta[p, q] * xi / antennas
        conjugated[p, q] = terms.gain_ratio * phase[p] * phase[q].conj() * pairings  # (17)
        pairings = np.outer(mu[:, p], mu[:, q]) + np.outer(mu[:, q], mu[:, p]) / antennas
        plain[p, q] = terms.own * phase[p] * phase[q] * pairings  # (21)
    return conjugated, plain


def zf_expectations(terms: Terms, antennas: int, users: int) -> tuple[Complex, Complex]:
    """Eqs. (26) and (30), each indexed by (p, q, ṁ, m̈). Shared and glimpse are the book's (8.1)."""
    mu, zeta, xi = terms.mu, terms.zeta, terms.xi.T  # ξ is now indexed by (ṁ, m̈)
    phase, spare = np.exp(1j * terms.bins * terms.compensation), antennas - users
    conjugated, plain = np.empty((2, *zeta.shape, *xi.shape), complex)
    for p, q in np.ndindex(zeta.shape):
        glimpse_pq = mu[:, q] - zeta[q, p] * mu[:, p]
        glimpse_qp = mu[:, p] - zeta[p, q] * mu[:, q]
        shared = xi - np.outer(mu[:, p], mu[:, p].conj()) - np.outer(glimpse_pq, mu[:, q].conj())
        conjugated[p, q] = terms.gain_ratio * shared / (terms.zeta_stream[q, p] * spare)  # (26)
        glimpses = np.outer(glimpse_pq, glimpse_qp) / (abs(zeta[p, q]) ** 2 * spare)
        plain[p, q] = terms.own * phase[p] * phase[q] * glimpses  # (30)
    return conjugated, plain


def blocks_from_expectations(
    terms: Terms, conjugated: Complex, plain: Complex
) -> tuple[Complex, Complex]:
    """Eqs. (16) and (20), and the first sums of (24) and (29): two inverse DFTs, then θ.

    Returns:
        V̇ and V̈, each of shape (taps, taps, Lh, Lh).
    """
    size, length = terms.subcarriers, len(terms.profile)
    if length > size:
        raise InputError(f"{size} subcarriers cannot describe a channel of {length} samples")
    idft = np.exp(2j * np.pi * np.outer(np.arange(length), np.arange(size)) / size) / size
    return _sum_over_bins(terms.theta, idft @ conjugated @ idft.conj().T, idft @ plain @ idft.T)


def steady_blocks(terms: Terms) -> tuple[Complex, Complex]:
    """The parts of V̇ and V̈ that E v explains: the last sums of Eqs. (24) and (29)."""
    return _sum_over_bins(terms.theta, terms.own * terms.d_dot, terms.own * terms.d_ddot)


def mrc_blocks(terms: Terms, antennas: int) -> tuple[Complex, Complex]:
    """V̇ of Eqs. (18)-(19) and V̈ of Eqs. (22)-(23), each of shape (taps, taps, Lh, Lh)."""
    zeta, Lambda = terms.zeta_stream, np.diag(terms.profile)
    D_dot, D_ddot = terms.d_dot, terms.d_ddot
    dot, ddot = np.empty((2, *D_dot.shape), complex)
    for p, q in np.ndindex(zeta.shape):
        dot[p, q] = terms.own * D_dot[p, q] + zeta[p, q] * Lambda / antennas  # (19)
        ddot[p, q] = D_ddot[p, q] + D_ddot[q, p] / antennas  # (23)
    return _sum_over_bins(terms.theta, terms.gain_ratio * dot, terms.own * ddot)


def zf_blocks(terms: Terms, antennas: int, users: int) -> tuple[Complex, Complex]:
    """V̇ of Eqs. (27)-(28) and V̈ of Eqs. (31)-(32), each of shape (taps, taps, Lh, Lh)."""
    zeta, Lambda, spare = terms.zeta_user, np.diag(terms.profile), antennas - users
    D_dot, D_ddot = terms.d_dot, terms.d_ddot
    dot, ddot = np.empty((2, *D_dot.shape), complex)
    for p, q in np.ndindex(zeta.shape):
        shared = Lambda - D_dot[p, p] - D_dot[q, q] + zeta[q, p] * D_dot[p, q]
        dot[p, q] = terms.own * D_dot[p, q] + shared / (terms.zeta_stream[q, p] * spare)  # (28)
        x = float(abs(zeta[p, q]) ** 2)
        glimpses = D_ddot[q, p] - zeta[q, p] * D_ddot[p, p] - zeta[p, q] * D_ddot[q, q]
        ddot[p, q] = D_ddot[p, q] + (glimpses + x * D_ddot[p, q]) / (x * spare)  # (32)
    return _sum_over_bins(terms.theta, terms.gain_ratio * dot, terms.own * ddot)


def stack_blocks(blocks: Complex) -> Complex:
    """Blocks (taps, taps, Lh, Lh) as one matrix, of side taps × Lh."""
    taps, _, length, _ = blocks.shape
    return np.einsum("ijab->iajb", blocks).reshape(taps * length, taps * length)


def real_covariance(v_dot: Complex, v_ddot: Complex) -> Real:
    """Eq. (15): E[v̇ v̇ᵀ] for v̇ = [Re v; Im v], from the matrices E[v vᴴ] and E[v vᵀ]."""
    plus, minus = v_dot + v_ddot, v_dot - v_ddot
    return np.block([[plus.real, -minus.imag], [plus.imag, minus.real]]) / 2


def filter_vectors(link: Downlink, samples: Integer, around: Neighbourhood) -> Real:
    """ḟ = [Re f; −Im f] of Eq. (12) where v is not zero; shape (subcarriers, slots, 2 taps Lh)."""
    vectors = tap_coupling(link, samples, around, nodes=1)
    return np.concatenate([vectors.real, -vectors.imag], axis=-1)


def block_budget(link: Downlink, user: int, span: int | None = None) -> dict[str, Budget]:
    """One user's expected powers the long way: Eq. (13) as ḟᵀ V ḟ, for every AP and symbol."""
    scenario, around = link.scenario, counted_symbols(link, span)
    shape = (scenario.aps, scenario.users, len(around.subcarriers), len(around.slots))
    powers, means = np.zeros((2, *shape))  # of Re z
    for ap, stream in np.ndindex(shape[:2]):
        vectors = filter_vectors(link, block_terms(link, ap, stream, user).samples, around)
        for row, subcarrier in enumerate(around.subcarriers):
            terms = block_terms(link, ap, stream, user, subcarrier)
            if scenario.combiner == "zf":
                v_dot, v_ddot = zf_blocks(terms, scenario.antennas, scenario.users)
            else:
                v_dot, v_ddot = mrc_blocks(terms, scenario.antennas)
            covariance = real_covariance(stack_blocks(v_dot), stack_blocks(v_ddot))
            f = vectors[row] * link.weights[ap, stream]  # one row for each slot
            powers[ap, stream, row] = (f @ covariance * f).sum(axis=-1)
            means[ap, stream, row] = f @ np.append(terms.mean.real, terms.mean.imag)
    paper = powers.sum(axis=0)
    coherent = (powers - means**2).sum(axis=0) + means.sum(axis=0) ** 2  # means add as amplitudes
    return {
        name: split_by_origin(total[None], np.array([user]), around.subcarriers, around.slots)
        for name, total in (("coherent", coherent), ("paper", paper))
    }


def _sum_over_bins(theta: Complex, dot: Complex, ddot: Complex) -> tuple[Complex, Complex]:
    """V̇_ij = Σ_pq θ_p^i θ_q^j* dot_pq and V̈_ij = Σ_pq θ_p^i θ_q^j ddot_pq."""
    return (
        np.einsum("ip,jq,pqab->ijab", theta, theta.conj(), dot, optimize=True),
        np.einsum("ip,jq,pqab->ijab", theta, theta, ddot, optimize=True),
    )
