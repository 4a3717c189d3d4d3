"""Where things stand, and what distance does to a signal."""

import numpy as np

from fbmc_lib.arrays import Integer, Real
from fbmc_lib.scenario import Scenario

SPEED_OF_LIGHT = 299_792_458.0
FIRST_BREAKPOINT_M = 10.0
SECOND_BREAKPOINT_M = 50.0
LOSS_AT_1_KM_DB = 140.715


def disc_positions(radius_m: float, count: int, rng: np.random.Generator) -> Real:
    """Points uniform over the area of a disc, shape (count, 2)."""
    area_fraction, turn = rng.random((2, count))
    points = radius_m * np.sqrt(area_fraction) * np.exp(2j * np.pi * turn)
    return np.column_stack([points.real, points.imag])


def distances(ap_positions: Real, user_positions: Real) -> Real:
    """Horizontal distances in metres, shape (aps, users)."""
    return np.linalg.norm(ap_positions[:, None] - user_positions[None], axis=-1)


def time_offsets(distance_m: Real, sample_rate_hz: float) -> Integer:
    """τ of Eq. (3): whole samples by which each AP lags the user's nearest one.

    >>> time_offsets(np.array([[100.0], [500.0]]), 7.68e6).ravel().tolist()
    [0, 10]
    """
    extra_m = distance_m - distance_m.min(axis=0)
    return np.floor(extra_m * sample_rate_hz / SPEED_OF_LIGHT).astype(np.int64)


def offset_bound(scenario: Scenario) -> int:
    """The largest offset that a drop of this scenario can have: 2R/(c Ts) on the disc.

    >>> offset_bound(Scenario())
    51
    """
    if scenario.layout is None:
        distance_m = np.array([[0.0], [2 * scenario.radius_m]])
    else:
        distance_m = distances(np.array(scenario.layout.aps), np.array(scenario.layout.users))
    return int(time_offsets(distance_m, scenario.sample_rate_hz).max())


def path_gain_db(distance_m: Real) -> Real:
    """The three-slope model of Ngo et al. (2017): exponents 0, 2 and 3.5.

    >>> path_gain_db(np.array([1000.0])).tolist()
    [-140.715]
    """
    near_km = np.maximum(distance_m, FIRST_BREAKPOINT_M) / 1e3
    far_km = np.maximum(distance_m, SECOND_BREAKPOINT_M) / 1e3
    return -LOSS_AT_1_KM_DB - 15 * np.log10(far_km) - 20 * np.log10(near_km)
