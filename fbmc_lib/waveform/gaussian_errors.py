"""The bit errors that Gaussian noise would cause, without drawing it. Not in the paper."""

import numpy as np

from fbmc_lib.arrays import Integer, Real
from fbmc_lib.waveform.qam import amplitudes

_NEGLIGIBLE_E_FOLDS = 30


def expected_errors(
    estimates: Real, sent: Integer, unit_deviation: Real, noise_powers: Real, order: int
) -> Real:
    """The mean number of wrong bits in noiseless ``estimates``, at each noise power σ².

    The noise on an estimate has the standard deviation ``unit_deviation`` × σ. With a chance
    Q(distance/deviation) it carries the estimate across a threshold, where Gray coding changes one
    bit, for better or worse. Only tails are added, so a tiny result keeps its digits.

    >>> expected_errors(np.array([1.0]), np.array([1]), np.ones(1), np.array([1.0]), 4).round(4)
    array([0.1587])
    """
    from scipy.special import ndtr

    levels = amplitudes(np.arange(round(np.sqrt(order))), order)
    labels, ascending = np.argsort(levels), np.sort(levels)
    thresholds = (ascending[1:] + ascending[:-1]) / 2
    wrong_bits = np.bitwise_count(np.bitwise_xor.outer(np.arange(len(labels)), labels)).astype(int)
    without_noise = wrong_bits[sent, np.searchsorted(thresholds, estimates)].sum()

    above = (thresholds - estimates[..., None]) / unit_deviation[..., None]
    change = np.diff(wrong_bits)[sent] * np.where(above >= 0, 1, -1)
    distance, errors = abs(above), []
    nearest = distance.min()
    for noise in noise_powers:
        near = distance <= np.sqrt(nearest**2 + 2 * _NEGLIGIBLE_E_FOLDS * noise) * (1 + 1e-12)
        errors.append(without_noise + change[near] @ ndtr(-distance[near] / np.sqrt(noise)))
    return np.array(errors)
