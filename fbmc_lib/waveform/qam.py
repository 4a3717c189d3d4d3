"""Gray-coded square QAM, as two real halves of unit power. A QAM symbol has energy 2.

OQAM sends the halves in successive slots; OFDM sends them as one complex symbol.
"""

import numpy as np

from fbmc_lib.arrays import Complex, Integer, Real
from fbmc_lib.errors import InputError

QAM_ORDERS = (4, 16, 64, 256)
_NEGLIGIBLE_E_FOLDS = 30


def bits_per_symbol(order: int) -> int:
    """Bits in one QAM symbol, half of them in each real half."""
    if order not in QAM_ORDERS:
        raise InputError(f"qam should be 4, 16, 64 or 256, not {order!r}")
    return int(order).bit_length() - 1


def amplitudes(labels: Integer, order: int) -> Real:
    """The level for each label, an integer below √order whose binary digits are the bits.

    >>> (amplitudes(np.array([0b00, 0b01, 0b11, 0b10]), 16) * np.sqrt(5)).round().tolist()
    [-3.0, -1.0, 1.0, 3.0]
    """
    gray, half_step = _ladder(order)
    return ((2 * np.argsort(gray) - (len(gray) - 1)) * half_step)[labels]


def decide(estimates: Real, order: int) -> Integer:
    """The label of the nearest level."""
    gray, half_step = _ladder(order)
    position = np.clip(estimates / (2 * half_step) + len(gray) / 2, 0, len(gray) - 1)
    return gray[position.astype(np.int64)]


def join_halves(halves: Real) -> Complex:
    """Pairs of real symbols along the last axis as QAM symbols."""
    return halves[..., ::2] + 1j * halves[..., 1::2]


def split_halves(symbols: Complex) -> Real:
    """The inverse of ``join_halves``."""
    return np.ascontiguousarray(symbols).view(np.float64)


def awgn_ber(ebn0_db: Real, order: int) -> Real:
    """The exact BER of Gray QAM in white noise (Cho and Yoon, IEEE Trans. Commun., 2002)."""
    from scipy.special import erfc

    bits = bits_per_symbol(order)
    levels = 2 ** (bits // 2)
    distance = np.sqrt(3 * bits * 10 ** (np.asarray(ebn0_db) / 10) / (2 * (order - 1)))
    total = np.zeros_like(distance)
    for bit in range(bits // 2):
        for i in range(levels - levels // 2 ** (bit + 1)):
            ratio = i * 2**bit / levels
            weight = (-1) ** int(ratio) * (2**bit - int(ratio + 0.5))
            total += weight * erfc((2 * i + 1) * distance)
    return total / (levels * bits / 2)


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
    distance = abs(above)
    nearest = distance.min()
    errors = []
    for noise in noise_powers:
        near = distance <= np.sqrt(nearest**2 + 2 * _NEGLIGIBLE_E_FOLDS * noise) * (1 + 1e-12)
        errors.append(without_noise + change[near] @ ndtr(-distance[near] / np.sqrt(noise)))
    return np.array(errors)


def _ladder(order: int) -> tuple[Integer, float]:
    """The labels from the lowest level to the highest, and half the gap between levels."""
    position = np.arange(2 ** (bits_per_symbol(order) // 2))
    return position ^ (position >> 1), float(np.sqrt(3 / (order - 1)))
