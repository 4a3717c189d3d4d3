"""The PHYDYAS prototype filter (Bellanger et al., 2010)."""

import numpy as np

from fbmc_lib.arrays import Real
from fbmc_lib.errors import InputError

FREQUENCY_SAMPLES = {
    2: (np.sqrt(0.5),),
    3: (0.91143783, 0.41143783),
    4: (0.97195983, np.sqrt(0.5), 0.23514695),
}
"""H_1, H_2, … for each overlap factor."""


def phydyas(subcarriers: int, overlap: int = 4) -> Real:
    """f[l] ∝ 1 + 2 Σ (−1)^k H_k cos(2πkl/(κM)), of length κM and unit energy.

    >>> prototype = phydyas(64)
    >>> len(prototype), int(prototype.argmax()), round(float(prototype @ prototype), 12)
    (256, 128, 1.0)
    """
    require_even_subcarriers(subcarriers)
    if overlap not in FREQUENCY_SAMPLES:
        raise InputError(f"overlap should be 2, 3 or 4, not {overlap!r}")
    angle = 2 * np.pi * np.arange(overlap * subcarriers) / (overlap * subcarriers)
    pulse = np.ones_like(angle)
    for k, weight in enumerate(FREQUENCY_SAMPLES[overlap], start=1):
        pulse += 2 * (-1) ** k * weight * np.cos(k * angle)
    return pulse / np.linalg.norm(pulse)


def require_even_subcarriers(subcarriers: int) -> None:
    """OQAM slots are M/2 samples apart, so M must be even."""
    if not isinstance(subcarriers, int | np.integer) or subcarriers < 2 or subcarriers % 2:
        raise InputError(f"subcarriers should be a positive even integer, not {subcarriers!r}")
