"""The whole paper in one file, which needs only NumPy and can be copied anywhere.

Qi, Dang, Zhang, Wu and Wu, "Downlink Precoding for Cell-free FBMC/OQAM Systems With
Asynchronous Reception", IEEE Commun. Lett. 27(9), 2023. Numbers such as (5) are its
equations. Call ``user_rate``, or run the file to draw a rough Fig. 2 with matplotlib.

Every axis of an array has a letter, the same in comments and in ``einsum``:

    k  AP           m  subcarrier       p  target bin       l  path
    u  user         i  time slot        j  precoder tap     d  draw of the fading
    n  antenna

A sum over pairs takes q as a second bin, J as a second tap and L as a second path.

We follow one symbol: that of user ū = 0, on subcarrier 0, in slot 0. It has index 0
on the axes u, m and i. Every other symbol is interference.
"""

import contextlib
import itertools
import os
from dataclasses import dataclass, replace
from numbers import Integral, Real

import numpy as np
from numpy import einsum, exp, ndarray, pi
from numpy.typing import ArrayLike

# ---- Table I -------------------------------------------------------------------------

_EVA_DELAYS_NS = np.array([0, 30, 150, 310, 370, 710, 1090, 1730, 2510])
_EVA_POWERS_DB = np.array([0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9])
_PHYDYAS = [0.97195983, 0.5**0.5, 0.23514695]  # the prototype's H_1 to H_3
_KAPPA = 4  # its overlap factor κ


@dataclass(frozen=True)
class _System:
    """Table I, and what to compute with it. K and U follow from the positions."""

    N: int = 16  # antennas of an AP
    M: int = 256  # subcarriers
    spacing_khz: float = 30
    C1: int = 2  # first interpolation factor
    Lp: int = 3  # precoder taps
    combiner: str = "zf"
    method: str = "theory"
    accounting: str = "paper"
    draws: int = 100  # of the fading, in a simulation


# ---- Section II: the prototype and the channel ---------------------------------------


def _prototype(s: _System) -> ndarray:
    """The PHYDYAS filter f of (1): κM samples with unit energy."""
    angle = 2 * pi * np.arange(_KAPPA * s.M) / (_KAPPA * s.M)
    f = np.ones(_KAPPA * s.M)
    for order, H in enumerate(_PHYDYAS, start=1):
        f += 2 * (-1) ** order * H * np.cos(order * angle)
    return f / np.linalg.norm(f)


@dataclass(frozen=True)
class _Drop:
    """What the positions and the profile fix in (3). Delays are in whole samples."""

    beta: ndarray  # [k, u] large-scale fading β
    tau: ndarray  # [k, u] time offset τ, after the user's nearest AP
    ell: ndarray  # [l] delay ℓ of each path
    lam: ndarray  # [l] its power λ; they add up to 1


def _drop(s: _System, aps: ndarray, users: ndarray) -> _Drop:
    sample_rate = s.M * s.spacing_khz * 1e3
    metres = np.linalg.norm(aps[:, None] - users, axis=-1)  # [k, u]
    tau = np.floor((metres - metres.min(axis=0)) / 299_792_458 * sample_rate)
    # Three slopes (Ngo et al. 2017): flat to 10 m, 20 dB a decade to 50 m, then 35.
    km = np.maximum(metres / 1000, 0.01)
    loss_db = 140.715 + 20 * np.log10(km) + 15 * np.log10(np.maximum(km, 0.05))
    ell = np.rint(_EVA_DELAYS_NS * 1e-9 * sample_rate)
    lam = 10 ** (_EVA_POWERS_DB / 10)
    return _Drop(beta=10 ** (-loss_db / 10), tau=tau, ell=ell, lam=lam / lam.sum())


def _fading(s: _System, drop: _Drop, rng: np.random.Generator) -> ndarray:
    """One draw of the channel h[k, u, l, n] of (3), from CN(0, βλ)."""
    power = einsum("ku,l,n->kuln", drop.beta, drop.lam, np.ones(s.N))
    real, imaginary = rng.standard_normal((2, *power.shape))
    return np.sqrt(power / 2) * (real + 1j * imaginary)


# ---- Section III-A: the precoder -----------------------------------------------------


def _tap_delays(s: _System) -> ndarray:
    """Tap j acts jC2 samples late, where C1 C2 = M/2. Conventional taps have C1 = 1."""
    C2 = s.M // (2 * s.C1)
    return C2 * (np.arange(s.Lp) - s.Lp // 2)


def _bins(s: _System, m: ndarray) -> tuple[ndarray, ndarray]:
    """The target bins ω[m, p], and the entries θ[m, j, p] of Θ⁻¹ in (5)."""
    p = np.arange(s.Lp) - s.Lp // 2
    omega = 2 * pi * (m[:, None] + p / (s.Lp // 2 + 1)) / s.M
    Theta = exp(-1j * einsum("mp,j->mpj", omega, _tap_delays(s)))
    _need(np.linalg.cond(Theta[0]) < 1e4, "Θ is nearly singular; reduce taps or c1")
    return omega, np.linalg.inv(Theta)


def _precoder(s: _System, drop: _Drop, h: ndarray, m: ndarray) -> ndarray:
    """The taps P[k, m, j, n, u] that meet the goal (4), HQ = Λ, at the bins."""
    omega, theta = _bins(s, m)
    fourier = exp(-1j * einsum("mp,l->mpl", omega, drop.ell))
    H = einsum("mpl,kuln->kmpun", fourier, h, optimize=True)
    Lambda = exp(1j * einsum("mp,ku->kmpu", omega, drop.tau))  # phase compensation
    H_hermitian = H.conj().swapaxes(-1, -2)
    gram = H @ H_hermitian
    if s.combiner == "mrc":
        gram *= np.eye(gram.shape[-1])  # Φ: MRC keeps only the diagonal
    Omega = H_hermitian @ np.linalg.inv(gram) * Lambda[..., None, :]  # (6) and (7)
    return einsum("mjp,kmpnu->kmjnu", theta, Omega, optimize=True)  # (5)


# ---- Section III-B: the equivalent channel and the rate ------------------------------
# A symbol reaches our estimate by every tap j and path l. On each such route, v is
# the gain of the precoder and the channel, and f is that of the two filter banks.


def _draw_v(s: _System, drop: _Drop, m: ndarray, seed: int) -> ndarray:
    """v[d, k, m, u, j, l] of (10): what user u's precoder sends down our channel."""
    rng, v = np.random.default_rng(seed), []
    for _ in range(s.draws):
        h = _fading(s, drop, rng)
        P = _precoder(s, drop, h, m)
        v.append(einsum("kmjnu,kln->kmujl", P, h[:, 0], optimize=True))
    return np.array(v)


def _route_delays(s: _System, drop: _Drop) -> ndarray:
    """τ + jC2 + ℓ on the way to our user; [k, j, l]."""
    return drop.tau[:, 0, None, None] + _tap_delays(s)[:, None] + drop.ell


def _nearest(count: int) -> ndarray:
    """So many whole numbers around 0, with 0 first: 0, 1, 2, …, −2, −1."""
    return np.fft.ifftshift(np.arange(count) - count // 2)


def _fbmc_f(s: _System, drop: _Drop, m: ndarray) -> ndarray:
    """f[k, m, i, j, l] of (12), for the symbol that was sent i slots before ours."""
    prototype, delay = _prototype(s), _route_delays(s, drop)
    reach = 2 * _KAPPA + int(abs(delay).max() // (s.M // 2))
    i = _nearest(2 * reach + 1)  # every slot whose pulse overlaps ours
    lags = np.arange(1 - len(prototype), len(prototype))
    f = np.zeros((len(delay), len(m), len(i), *delay.shape[1:]), complex)
    for row, subcarrier in enumerate(m):
        f_m = prototype * exp(2j * pi * subcarrier * np.arange(len(prototype)) / s.M)
        correlation = np.convolve(f_m[::-1], prototype)
        for slot in i:
            lag, phi = delay - slot * s.M // 2, pi / 2 * (subcarrier - slot)
            value = np.interp(lag, lags, correlation, left=0, right=0)
            f[:, row, slot] = value * exp(1j * phi)
    return f


def _gains(f: ndarray, v: ndarray) -> ndarray:
    """z[d, k, m, i, u], the sum over the routes. FBMC keeps its real part, in (11)."""
    return einsum("kmijl,dkmujl->dkmiu", f, v, optimize=True)


def _symbol_powers(s: _System, z: ndarray) -> ndarray:
    """E[..., m, i, u], from each symbol's gain through each AP, z[..., k, m, i, u]."""
    if s.accounting == "paper":
        return np.sum(abs(z) ** 2, axis=-4)  # (13) adds the APs' powers
    return abs(np.sum(z, axis=-4)) ** 2  # on the air, their amplitudes add


def _rate(E: ndarray, rho: ndarray) -> ndarray:
    """(14) at each SNR ρ = 1/σ², from the powers E[..., m, i, u]; [..., ρ]."""
    signal = E[..., 0, 0, 0, None]
    interference = E.sum(axis=(-3, -2, -1))[..., None] - signal
    # Far from |ζ| = 1, the Taylor step (25) can give a negative power.
    return np.log2(1 + signal.clip(0) / (interference.clip(0) + 1 / (2 * rho)))


# ---- Sections III-B.1 and III-B.2: the closed forms ----------------------------------


def _moments(s: _System, drop: _Drop, m: ndarray, k: int, u: int) -> list[ndarray]:
    """For one k and u, the means of v [m, j, l], vvᴴ and vvᵀ [m, j, l, J, L]."""
    omega, theta = _bins(s, m)
    delta = u == 0  # δ: is this our own user's stream?
    ratio = drop.beta[k, 0] / drop.beta[k, u]
    N, U, Lambda = s.N, drop.beta.shape[1], np.diag(drop.lam)
    arrival = drop.ell + drop.tau[k, 0]
    lam = drop.lam * exp(1j * einsum("mp,l->pml", omega, arrival))  # λ_{m,p}[ℓ]
    D_dot = einsum("pml,qmL->pqmlL", lam, lam.conj())
    D_ddot = einsum("pml,qmL->pqmlL", lam, lam)
    # How alike the channel is at the bins p and q: ζ[p, q] for user u and for user 0.
    gap = np.subtract.outer(omega[0], omega[0])[..., None]
    zeta_u = exp(1j * gap * (drop.ell + drop.tau[k, u])) @ drop.lam
    zeta_0 = exp(1j * gap * arrival) @ drop.lam

    dot, ddot = delta * D_dot, delta * D_ddot  # the first term of all four equations
    for p, q in itertools.product(range(s.Lp), repeat=2):
        if s.combiner == "mrc":
            dot[p, q] += zeta_u[p, q] * Lambda / N  # (19)
            ddot[p, q] += delta * D_ddot[q, p] / N  # (23)
        else:
            top = Lambda - D_dot[p, p] - D_dot[q, q] + zeta_0[q, p] * D_dot[p, q]
            dot[p, q] += top / (zeta_u[q, p] * (N - U))  # (28)
            top = D_ddot[q, p] + abs(zeta_0[p, q]) ** 2 * D_ddot[p, q]
            top -= zeta_0[q, p] * D_ddot[p, p] + zeta_0[p, q] * D_ddot[q, q]
            ddot[p, q] += delta * top / (abs(zeta_0[p, q]) ** 2 * (N - U))  # (32)

    bins_to_taps = "mjp,mJq,pqmlL->mjlJL"  # the sums over p and q
    V_dot = ratio * einsum(bins_to_taps, theta, theta.conj(), dot, optimize=True)
    V_ddot = einsum(bins_to_taps, theta, theta, ddot, optimize=True)
    return [delta * einsum("mjp,pml->mjl", theta, lam), V_dot, V_ddot]


def _expected_powers(s: _System, drop: _Drop, m: ndarray) -> ndarray:
    """The mean of E[m, i, u] over the fading, for the second line of (14)."""
    f = _fbmc_f(s, drop, m)
    K, U = drop.beta.shape
    mean, variance = np.zeros((2, *f.shape[:3], U))  # of Re z; [k, m, i, u]
    for k, u in itertools.product(range(K), range(U)):
        v_mean, V_dot, V_ddot = _moments(s, drop, m, k, u)
        form = "mijl,mjlJL,miJL->mi"
        dot = einsum(form, f[k], V_dot, f[k].conj(), optimize=True)  # mean of |z|²
        ddot = einsum(form, f[k], V_ddot, f[k], optimize=True)  # mean of z²
        square = (dot + ddot).real / 2  # mean of (Re z)²: (15) in (13), multiplied out
        mean[k, ..., u] = einsum("mijl,mjl->mi", f[k], v_mean).real
        variance[k, ..., u] = square - mean[k, ..., u] ** 2
    # The APs fade independently, so their variances add in either accounting.
    return _symbol_powers(s, mean) + variance.sum(axis=0)


# ---- Section IV: the rates of the schemes --------------------------------------------


def _fbmc_rate(s: _System, drop: _Drop, rho: ndarray, seed: int) -> ndarray:
    """(14): its first line by simulation, or its second in closed form; [ρ]."""
    reach = 2 * s.Lp + 2  # farther subcarriers leak next to nothing into ours
    m = _nearest(min(2 * reach + 1, s.M))
    if s.method == "theory":
        return _rate(_expected_powers(s, drop, m), rho)
    z = _gains(_fbmc_f(s, drop, m), _draw_v(s, drop, m, seed))
    return _rate(_symbol_powers(s, z.real), rho).mean(axis=0)


def _ofdm_f(s: _System, drop: _Drop, m: ndarray, cp: int) -> ndarray:
    """OFDM's f[k, m, i, j, l]: what the FFT window, samples 0 to M − 1, collects."""
    delay = _route_delays(s, drop)[:, None, None]
    i = np.arange(delay.max() // s.M + 2)[:, None, None]
    start = delay - i * (s.M + cp)  # where the CP of symbol −i ends
    first, stop = (start - cp).clip(0, s.M), (start + s.M).clip(0, s.M)
    # The sum of exp(j2πm(t − start)/M)/M over first ≤ t < stop is a geometric series.
    length, middle = stop - first, (first + stop - 1) / 2
    cycles = m[:, None, None, None] / s.M
    size = length / s.M * np.sinc(cycles * length) / np.sinc(cycles)
    return size * exp(2j * pi * cycles * (middle - start))


def _ofdm_rate(s: _System, drop: _Drop, rho: ndarray, cps: range, seed: int) -> ndarray:
    """(33); [CP length, ρ]. QAM symbols have energy 2, so the SINR is that of (14)."""
    s, m = replace(s, Lp=1), _nearest(s.M)
    v, rates = _draw_v(s, drop, m, seed), []
    for cp in cps:
        E = _symbol_powers(s, _gains(_ofdm_f(s, drop, m, cp), v))
        rates.append(s.M / (s.M + cp) * _rate(E, rho).mean(axis=0))
    return np.array(rates)


def _useful_cps(drop: _Drop) -> range:
    """The CP lengths to try: past the last arrival, a longer one only costs."""
    return range(int(drop.tau[:, 0].max() + drop.ell.max()) + 1)


# ---- The entry, its checks, and Fig. 2 -----------------------------------------------


def user_rate(
    aps: ArrayLike,
    users: ArrayLike,
    *,
    user: int = 0,
    snr_db: float = 10,
    scheme: str = "proposed",
    combiner: str = "zf",
    method: str = "theory",
    accounting: str = "paper",
    antennas: int = 16,
    spacing_khz: float = 30,
    subcarriers: int = 256,
    c1: int = 2,
    taps: int = 3,
    draws: int = 100,
    seed: int = 0,
) -> float:
    """One user's ergodic rate in bit/s/Hz, for positions in metres of shape (n, 2).

    The scheme is ``proposed``, ``conventional``, or ``ofdm`` with its best CP; the
    combiner ``zf`` or ``mrc``; the method ``theory`` (FBMC only) or ``simulation``.
    The accounting is ``paper``, which adds the APs' powers as (13) does, or
    ``coherent``, which adds their amplitudes.
    A simulation averages over ``draws`` of the fading. The other defaults are Table I.
    """
    aps, users = _positions("aps", aps), _positions("users", users)
    schemes = ("proposed", "conventional", "ofdm")
    _need(scheme in schemes, "scheme must be proposed, conventional or ofdm")
    _need(combiner in ("zf", "mrc"), "combiner must be zf or mrc")
    _need(method in ("theory", "simulation"), "method must be theory or simulation")
    _need(accounting in ("paper", "coherent"), "accounting must be paper or coherent")
    _need((scheme, method) != ("ofdm", "theory"), 'ofdm needs method="simulation"')
    _need_whole(0, user=user, seed=seed)
    _need_whole(1, antennas=antennas, subcarriers=subcarriers, c1=c1, taps=taps)
    _need_whole(1, draws=draws)
    for name, x in [("snr_db", snr_db), ("spacing_khz", spacing_khz)]:
        _need(isinstance(x, Real) and np.isfinite(x), f"{name} must be a finite number")
    _need(spacing_khz > 0, "spacing_khz must be above 0")
    _need(user < len(users), f"user counts from 0, and must be below {len(users)}")
    _need(taps % 2 == 1, "taps must be odd")
    _need(subcarriers % (2 * c1) == 0, "subcarriers must be a multiple of 2 * c1")
    _need(combiner == "mrc" or antennas > len(users), "zf needs antennas > users")

    C1 = c1 if scheme == "proposed" else 1
    s = _System(antennas, subcarriers, spacing_khz, C1, taps)
    s = replace(s, combiner=combiner, method=method, accounting=accounting, draws=draws)
    drop = _drop(s, aps, np.roll(users, -user, axis=0))  # our user comes first
    rho = np.array([10 ** (snr_db / 10)])
    if scheme == "ofdm":
        return _ofdm_rate(s, drop, rho, _useful_cps(drop), seed).max().item()
    return _fbmc_rate(s, drop, rho, seed).item()


def _need(holds: object, message: str) -> None:
    if not holds:
        raise ValueError(message)


def _need_whole(least: int, **values: int) -> None:
    for name, value in values.items():
        fits = isinstance(value, Integral) and value >= least
        _need(fits, f"{name} must be a whole number from {least} up, not {value!r}")


def _positions(name: str, points: ArrayLike) -> ndarray:
    with contextlib.suppress(TypeError, ValueError):
        xy = np.asarray(points, dtype=float)
        if xy.shape[1:] == (2,) and len(xy) > 0 and np.isfinite(xy).all():
            return xy
    raise ValueError(f"{name} must be finite positions in metres, of shape (n, 2)")


def _figure_2(count: int = 10, R: float = 1000, K: int = 8, U: int = 4) -> None:
    """Rate against SNR over ``count`` drops, uniform on a disc of radius R metres."""
    from matplotlib.figure import Figure

    area, turns = np.random.default_rng(0).random((2, count, K + U))
    places = R * np.sqrt(area) * exp(2j * pi * turns)
    layouts = np.stack([places.real, places.imag], axis=-1)
    drops = [_drop(_System(), xy[:K], xy[K:]) for xy in layouts]
    snr_db = np.arange(-10, 51, 10)
    rho, cps = 10 ** (snr_db / 10), max(map(_useful_cps, drops), key=len)

    figure = Figure(figsize=(9, 4), layout="constrained")
    figure.suptitle(f"A rough Fig. 2: {count} drops, the APs' powers added as in (13)")
    for axes, combiner in zip(figure.subplots(1, 2), ["zf", "mrc"], strict=True):
        s = _System(combiner=combiner, method="simulation", draws=4)
        for label, style, system in [
            ("proposed, theory", "C0-", replace(s, method="theory")),
            ("proposed", "C0o", s),
            ("conventional", "C1s--", replace(s, C1=1)),
        ]:
            rates = [_fbmc_rate(system, drops[n], rho, seed=n) for n in range(count)]
            axes.plot(snr_db, np.mean(rates, axis=0), style, label=label)
        rates = [_ofdm_rate(s, drops[n], rho, cps, seed=n) for n in range(count)]
        best = np.mean(rates, axis=0).max(axis=0)  # one CP for all drops, at each SNR
        axes.plot(snr_db, best, "C2^:", label="OFDM")
        axes.set(title=combiner.upper(), xlabel="ρ (dB)", ylabel="rate (bit/s/Hz)")
        axes.legend()

    names = (f"fig2-{number}.png" for number in itertools.count(1))
    unused = next(name for name in names if not os.path.lexists(name))
    figure.savefig(unused)
    print("Wrote", unused)


if __name__ == "__main__":
    _figure_2()
