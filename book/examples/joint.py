"""All APs precode as one array. The chapter "Many small APs" explains both rules.

fbmc rate --scheme joint.py:joint joint.py:joint_loaded --set ap_power_dbm=30 aps=32 antennas=1
"""

import numpy as np

from fbmc_lib import Scenario, Scheme
from fbmc_lib.arrays import Complex, Real
from fbmc_lib.channel.sampling import complex_normal
from fbmc_lib.precoding.downlink import Downlink
from fbmc_lib.precoding.power import noise_power_w, watts

# The simple rule, with the scenario's combiner. Only the busiest AP radiates its limit.
joint = Scheme("joint", joint=True)
joint_single_tap = Scheme("joint single-tap", joint=True, taps=1, c1=1)
joint_ofdm = Scheme("joint OFDM", joint=True, waveform="ofdm")


def loaded_rzf(h: Complex, d: Real) -> Complex:
    """Eq. (19.3). ``h`` is (..., users, aps × antennas), and ``d`` is (aps,)."""
    users, antennas_in_all = h.shape[-2:]
    matched = (h.conj() * np.repeat(d, antennas_in_all // len(d))).mT
    return matched @ np.linalg.inv(h @ matched + users / len(d) * np.eye(users))


def settle(snr: Real, antennas: int, updates: int = 3, draws: int = 2000) -> tuple[Real, Real]:
    """Eqs. (19.4) and (19.5): d, and the shares, from each link's Pβ/σ², shape (aps, users)."""
    aps, users = snr.shape
    rng = np.random.default_rng(0)  # so that d depends on the gains alone
    h = complex_normal((draws, users, aps * antennas), rng, np.repeat(snr.T, antennas, axis=1))

    def powers(d: Real) -> Real:
        q = (abs(loaded_rzf(h, d)) ** 2).mean(axis=0).reshape(aps, antennas, users).sum(axis=1)
        cost = (q / d[:, None]).sum(axis=0)
        return aps / users * q / np.where(cost > 0, cost, np.inf)  # a user may have no path

    d = np.ones(aps)
    for _ in range(updates):
        radiated = powers(d).sum(axis=1)
        d /= np.where(radiated > 0, radiated, 1) ** 0.6  # and so may an AP
        d *= np.mean(1 / d)
    shares = powers(d)
    return d, shares / shares.sum(axis=1).max()


_settled: dict[tuple[bytes, int, int], tuple[Real, Real]] = {}


def _limit_over_noise(scenario: Scenario) -> float:
    assert scenario.ap_power_dbm is not None, "a joint scheme has a power limit"
    return watts(scenario.ap_power_dbm) / noise_power_w(scenario)


def _for_drop(scenario: Scenario, gains: Real) -> tuple[Real, Real]:
    """``settle``, remembered for recent drops: the combiner is called many times in each."""
    snr = _limit_over_noise(scenario) * gains
    key = (snr.tobytes(), scenario.aps, scenario.antennas)
    if (found := _settled.get(key)) is None:
        if len(_settled) >= 64:
            _settled.clear()
        found = _settled[key] = settle(snr, scenario.antennas)
    return found


def loaded_combiner(response: Complex, link: Downlink) -> Complex:
    d, _ = _for_drop(link.scenario, link.gains)
    return loaded_rzf(response * np.sqrt(_limit_over_noise(link.scenario)), d)


def loaded_shares(scenario: Scenario, gains: Real) -> Real:
    return _for_drop(scenario, gains)[1]


# A loading for each AP, which brings them all close to their limits.
joint_loaded = Scheme("joint, loaded", joint=True, combiner=loaded_combiner, shares=loaded_shares)
