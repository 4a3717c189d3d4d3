"""Taps fitted to the goal (4) across the pulse's spectrum. "Least-squares taps" explains them.

fbmc rate --scheme least_squares.py:at_20_db proposed --snr-db 20 --set spacing_khz=240 --drops 24
fbmc rate --scheme least_squares.py:limited proposed --set ap_power_dbm=23 timing=centre --drops 24

The chapter sums over frequencies. This file takes the same sums over pairs of paths, as in its
Eq. (20.4), which is exact for every prototype and also serves OFDM.
"""

from functools import partial

import numpy as np

from fbmc_lib import InputError, Scenario, Scheme
from fbmc_lib.arrays import Complex, Integer, Real
from fbmc_lib.precoding.downlink import AccessPoint, Downlink
from fbmc_lib.precoding.power import noise_power_w, watts
from fbmc_lib.waveform.prototype import Pulse

# These taps leave so little interference nearby that farther subcarriers matter.
SPAN = 8


def least_squares(
    snr_db: float | None = None,
    c: float | None = None,
    *,
    cp: int | None = None,
    back_off_db: float = 0.0,
    name: str = "least squares",
) -> Scheme:
    """The scheme, with the scenario's number and spacing of taps.

    Args:
        snr_db: the SNR that the taps are made for. A power limit sets the noise in its place.
        c: the factor of the loading; by default that of ``usual_c``.
        cp: for OFDM, the CP length that its one tap is made for, with the paper's timing.
        back_off_db: without a power limit, radiate so much less than ZF does in the mean.
        name: its label in results.
    """
    if c is not None and not c > 0:
        raise InputError(f"c should be above 0, not {c}")
    if cp is not None and not cp >= 0:
        raise InputError(f"cp should be 0 or more, not {cp}")
    return Scheme(
        name,
        waveform="fbmc" if cp is None else "ofdm",
        precoder=partial(fitted_taps, snr_db=snr_db, c=c, cp=cp, back_off_db=back_off_db),
        power=partial(stream_power, back_off_db=back_off_db),
        span=SPAN,
    )


def usual_c(scenario: Scenario) -> float:
    """Near the best for the paper's network, with a power limit and without."""
    return 1 / 16 if scenario.ap_power_dbm is None else 1.0


def tap_energy(scenario: Scenario, gains: Real, shares: Real | None, back_off_db: float) -> Real:
    """Q of each stream: half of its share of the power limit, or else the mean of ZF's."""
    if scenario.ap_power_dbm is not None:
        return watts(scenario.ap_power_dbm) * shares / 2
    spare_antennas = max(scenario.antennas - scenario.users, 1)
    known_gains = np.where(gains > 0, gains * (1 - scenario.csi_nmse), np.inf)
    return 10 ** (-back_off_db / 10) / (spare_antennas * known_gains)


def stream_power(link: Downlink, back_off_db: float) -> Real:
    """A sample carries two real symbols, so a stream radiates 2Q, in every draw."""
    return 2 * tap_energy(link.scenario, link.gains, link.shares, back_off_db)


def noise_power(scenario: Scenario, snr_db: float | None) -> float:
    """σ², in the unit of Q."""
    if scenario.ap_power_dbm is not None:
        return noise_power_w(scenario)
    if snr_db is None:
        raise InputError("these taps depend on the noise; give least_squares an snr_db")
    return 10 ** (-snr_db / 10)


def fitted_taps(
    ap: AccessPoint,
    subcarriers: Integer,
    *,
    snr_db: float | None,
    c: float | None,
    cp: int | None,
    back_off_db: float,
) -> Complex:
    """Eqs. (20.2) and (20.3), in the shape (subcarriers, taps, antennas, users)."""
    scenario = ap.scenario
    energy = tap_energy(scenario, ap.gains, ap.shares, back_off_db)
    served = np.flatnonzero(energy)
    noise = (c or usual_c(scenario)) * noise_power(scenario, snr_db)
    alpha = noise / (2 * scenario.aps * energy[served]) + scenario.csi_nmse * ap.gains.sum()

    # Axes: user, path, tap.
    arrivals = ap.offsets[:, None, None] + ap.delays[:, None] + ap.tap_delays
    if cp is None:
        overlaps = pulse_overlaps(scenario, arrivals, ap.tap_delays)
    else:
        overlaps = window_overlaps(scenario.subcarriers, arrivals, cp)
    between_paths, with_receiver, between_taps = overlaps

    # The ramp of a fractional offset tells ω from ω + 2π, and the band is [−π, π).
    omega = 2 * np.pi * np.fft.fftfreq(scenario.subcarriers)[subcarriers]
    turns = np.exp(-1j * omega[:, None, None] * (ap.offsets[:, None] + ap.delays))
    paths = turns[..., None] * ap.estimate.swapaxes(0, 1)  # subcarrier, user, path, antenna
    gram, matched = normal_equations(paths, between_paths, with_receiver)

    r = np.kron(between_taps, np.eye(scenario.antennas))
    taps = np.zeros_like(matched)  # subcarrier, user, taps × antennas
    for user, loading in zip(served, alpha, strict=True):
        taps[:, user] = np.linalg.solve(gram + loading * r, matched[:, user, :, None])[..., 0]
    found = np.vecdot(taps, taps @ r).real
    taps *= np.sqrt(energy / np.where(found > 0, found, np.inf))[..., None]

    # The paths were turned without the taps' delays, whose phases the taps must undo.
    taps = taps.mT.reshape(len(subcarriers), -1, scenario.antennas, scenario.users)
    return taps * np.exp(1j * np.outer(omega, ap.tap_delays))[..., None, None]


def normal_equations(
    paths: Complex, between_paths: Real, with_receiver: Real
) -> tuple[Complex, Complex]:
    """Eq. (20.4): Σ w GᴴG for each subcarrier, and Σ w Gᴴe_u for each subcarrier and user."""
    count, users, length, antennas = paths.shape
    taps = with_receiver.shape[-1]
    weighted = between_paths.reshape(users, -1, length).astype(complex) @ paths
    rows = paths.conj()
    gram = rows.reshape(count, -1, antennas).mT @ weighted.reshape(count, users * length, -1)
    gram = gram.reshape(count, antennas, taps, -1).swapaxes(1, 2)
    matched = with_receiver.mT.astype(complex) @ rows
    return gram.reshape(count, taps * antennas, -1), matched.reshape(count, users, -1)


def pulse_overlaps(
    scenario: Scenario, arrivals: Real, tap_delays: Integer
) -> tuple[Real, Real, Real]:
    """How far the copies of a pulse overlap each other, and the receiver's pulse.

    Returns:
        Between arrivals, shape (users, paths, taps, taps, paths); between each arrival and the
        receiver, (users, paths, taps); and between the taps at the AP, (taps, taps).
    """
    f = Pulse.of(scenario).taps(scenario.subcarriers)
    autocorrelation = np.fft.irfft(abs(np.fft.rfft(f, 2 * len(f))) ** 2)[: len(f)]

    def overlap(lags: Real) -> Real:
        return np.interp(abs(lags), np.arange(len(f)), autocorrelation, right=0)

    gaps = arrivals[..., None, None] - arrivals.mT[:, None, None]
    return overlap(gaps), overlap(arrivals), overlap(tap_delays[:, None] - tap_delays)


def window_overlaps(size: int, arrivals: Real, cp: int) -> tuple[Real, Real, Real]:
    """``pulse_overlaps`` for OFDM: the samples that two copies share in all FFT windows, over M."""

    def in_windows_before(time: Real) -> Real:
        periods, rest = np.divmod(time, size + cp)
        return periods * size + np.minimum(rest, size)

    one, other = arrivals[..., None, None], arrivals.mT[:, None, None]
    start, stop = np.maximum(one, other) - cp, np.minimum(one, other) + size
    shared = np.maximum(in_windows_before(stop) - in_windows_before(start), 0)
    in_own_window = np.clip(arrivals + size, 0, size) - np.clip(arrivals - cp, 0, size)
    return shared / size, in_own_window / size, np.ones((1, 1))


at_20_db = least_squares(20)
limited = least_squares()  # for a scenario with ap_power_dbm
