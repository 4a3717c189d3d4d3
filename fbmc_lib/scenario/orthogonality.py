"""For how many subcarriers a reader's prototype was made, which its length alone does not say."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from fbmc_lib.arrays import power
from fbmc_lib.notes import Doubt

_ORTHOGONAL_DB = 30  # PHYDYAS and Hermite pass it at every overlap
_CLEARLY_BETTER_DB = 10
_USELESS_DB = 6
_MOST_SPECTRUM_SAMPLES = 15  # 2κ − 1, at the largest overlap
_TAPS_IN_TIME = "the filter's taps in time are wanted, not samples of its spectrum"


def prototype_doubts(taps: tuple[float, ...], subcarriers: int) -> Iterator[str]:
    """Whether taps that are as many as these subcarriers need were made for something else."""
    here, fitting = _sir_db(taps, subcarriers), _fitting_sizes(taps)
    best = max(fitting, key=lambda size: _sir_db(taps, size), default=subcarriers)
    finding = (
        f"it is far from orthogonal with subcarriers = {subcarriers} (an SIR of {here:.0f} dB "
        "with no channel)"
    )
    if here < min(_ORTHOGONAL_DB, _sir_db(taps, best) - _CLEARLY_BETTER_DB):
        yield Doubt(f"{finding}; set subcarriers = {best} (overlap {fitting[best]}), which it fits")
    elif here < _USELESS_DB:
        yield Doubt(f"{finding}; {_TAPS_IN_TIME}, over 2 to 8 symbols")


def prototype_advice(taps: tuple[float, ...]) -> str:
    """The end of the message for taps that are too many or too few."""
    if len(taps) <= _MOST_SPECTRUM_SAMPLES:
        return f"; {_TAPS_IN_TIME}. For PHYDYAS's, set prototype=phydyas and its overlap"
    fitting = _fitting_sizes(taps)
    sizes = [size for size in fitting if _sir_db(taps, size) >= _ORTHOGONAL_DB] or fitting
    choices = " or ".join(f"{size} (overlap {fitting[size]})" for size in sizes)
    return f"; set subcarriers to {choices}" if choices else ""


def _fitting_sizes(taps: tuple[float, ...]) -> dict[int, int]:
    """The overlap for each number of subcarriers that so many taps can serve."""
    sizes = {overlap: 2 * round(len(taps) / (2 * overlap)) for overlap in range(2, 9)}
    return {m: k for k, m in sizes.items() if m >= 4 and abs(len(taps) - k * m) <= 1}


@lru_cache(maxsize=16)
def _sir_db(taps: tuple[float, ...], subcarriers: int) -> float:
    """About the back-to-back SIR, up to 120 dB.

    OQAM is orthogonal if the power spectra of every two polyphase components that lie M/2 apart
    add up to the same constant. The variance of that sum is the interference.
    """
    scaled = np.array(taps) / max(map(abs, taps))
    components = np.pad(scaled, (0, -len(taps) % subcarriers)).reshape(-1, 2, subcarriers // 2)
    pairs = power(np.fft.fft(components, 2 * len(components), axis=0)).sum(axis=1)
    return float(-10 * np.log10(pairs.var() / pairs.mean() ** 2 + 1e-12))
