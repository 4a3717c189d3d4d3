"""The rms delay spread of a power delay profile."""

import math

import numpy as np
from numpy.typing import ArrayLike


def rms_spread(delays: ArrayLike, powers_db: ArrayLike) -> float:
    """The standard deviation of the delays, weighted by power, in the delays' unit.

    >>> rms_spread([100, 300], [-60, -60])
    100.0
    """
    excess = np.subtract(delays, np.min(delays))  # so that equal delays give exactly 0
    weights = 10 ** (np.subtract(powers_db, np.max(powers_db)) / 10)
    return math.sqrt(np.cov(excess, aweights=weights, ddof=0))
