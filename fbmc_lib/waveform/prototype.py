"""The prototype filters: PHYDYAS (Bellanger et al., 2010), Hermite, or the user's own."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy import fft
from numpy.polynomial.hermite import hermval

from fbmc_lib.arrays import Real
from fbmc_lib.errors import InputError
from fbmc_lib.scenario import Prototype, Scenario

FREQUENCY_SAMPLES = {
    2: (np.sqrt(0.5),),
    3: (0.91143783, 0.41143783),
    4: (0.97195983, np.sqrt(0.5), 0.23514695),
    5: (0.99184131, 0.86541624, 0.50105361, 0.12747868),
    6: (0.99818572, 0.94838678, np.sqrt(0.5), 0.31711593, 0.06021021),
    7: (0.9993808, 0.9783856, 0.84390076, 0.53649931, 0.20678881, 0.03518546),
    8: (0.99932588, 0.98203168, 0.89425129, np.sqrt(0.5), 0.44756522, 0.18871614, 0.03671221),
}
"""H_1, H_2, … for each overlap factor."""

# Of the orders 0, 4, … 20, from Nissel, Schwarz and Rupp, IEEE JSAC 35(8), 2017.
_HERMITE_WEIGHTS = (1.412692577, -3.0145e-3, -8.8041e-6, -2.2611e-9, -4.4570e-15, 1.8633e-16)
_ASYMMETRY = 1e-2  # allows for taps that were printed with three digits


def phydyas(subcarriers: int, overlap: int = 4) -> Real:
    """f[l] ∝ 1 + 2 Σ (−1)^k H_k cos(2πkl/(κM)), of length κM and unit energy.

    >>> prototype = phydyas(64)
    >>> len(prototype), int(prototype.argmax()), round(float(prototype @ prototype), 12)
    (256, 128, 1.0)
    """
    _require_size(subcarriers, overlap)
    angle = 2 * np.pi * np.arange(overlap * subcarriers) / (overlap * subcarriers)
    pulse = np.ones_like(angle)
    for k, weight in enumerate(FREQUENCY_SAMPLES[overlap], start=1):
        pulse += 2 * (-1) ** k * weight * np.cos(k * angle)
    return pulse / np.linalg.norm(pulse)


def hermite(subcarriers: int, overlap: int = 4) -> Real:
    """The pulse of Haas and Belfiore, of length κM and unit energy: shorter in time than PHYDYAS.

    f[l] ∝ exp(−2πt²) Σ a_i H_i(2√π t), with t = (l − κM/2)/M.
    """
    _require_size(subcarriers, overlap)
    t = np.arange(overlap * subcarriers) / subcarriers - overlap / 2
    weights = np.kron(_HERMITE_WEIGHTS, [1, 0, 0, 0])
    pulse = np.exp(-2 * np.pi * t**2) * hermval(2 * np.sqrt(np.pi) * t, weights)
    return pulse / np.linalg.norm(pulse)


@dataclass(frozen=True)
class Pulse:
    """A choice of prototype. All of the link and the analysis take their filter from here.

    >>> len(Pulse.of(Scenario(prototype="hermite", overlap=6)).taps(64))
    384
    """

    shape: str | Prototype
    overlap: int

    @classmethod
    def of(cls, source: "Scenario | Pulse | int") -> "Pulse":
        """A scenario's prototype, or PHYDYAS for a bare overlap factor."""
        if isinstance(source, Scenario):
            return cls(source.prototype, source.overlap)
        return source if isinstance(source, Pulse) else cls("phydyas", source)

    def taps(self, subcarriers: int) -> Real:
        """f, with κM taps, its centre at κM/2 and unit energy."""
        if isinstance(self.shape, Prototype):
            return _centred(self.shape, self.overlap * subcarriers).copy()  # it is memoised
        return {"phydyas": phydyas, "hermite": hermite}[self.shape](subcarriers, self.overlap)


def centre_of_symmetry(taps: Real) -> float | None:
    """The whole or half sample about which the taps mirror, or ``None`` if they do not.

    >>> centre_of_symmetry(np.array([1.0, 3, 3, 1])), centre_of_symmetry(np.array([0.0, 1, 3, 1]))
    (1.5, 2.0)
    """
    taps = np.asarray(taps, dtype=float)
    if not taps.any() or not np.isfinite(taps).all():
        return None
    taps = taps / abs(taps).max()
    twice = round(2 * np.average(np.arange(len(taps)), weights=taps**2))
    mirrored = taps[max(0, twice - len(taps) + 1) : twice + 1]
    return twice / 2 if abs(mirrored - mirrored[::-1]).max() <= _ASYMMETRY else None


@lru_cache(maxsize=8)
def _centred(prototype: Prototype, length: int) -> Real:
    taps = np.array(prototype.taps) / max(map(abs, prototype.taps))
    centre = centre_of_symmetry(taps)
    if centre is None:
        raise InputError(f"prototype {prototype.name} is not symmetric, which OQAM needs")
    if centre % 1:  # resample one period of it, which is exact for a sum of cosines like PHYDYAS
        size = 2 * int(min(centre + 0.5, len(taps) - centre - 0.5))
        taps = taps[int(centre + 0.5) - size // 2 :][:size]
        taps = fft.irfft(fft.rfft(taps) * np.exp(-1j * np.pi * fft.rfftfreq(size)), size)
        centre = size // 2
    taps = np.pad(taps, length)[int(centre) + length // 2 :][:length]
    return taps / np.linalg.norm(taps)


def _require_size(subcarriers: int, overlap: int) -> None:
    require_even_subcarriers(subcarriers)
    if overlap not in FREQUENCY_SAMPLES:
        raise InputError(f"overlap should be a whole number from 2 to 8, not {overlap!r}")


def require_even_subcarriers(subcarriers: int) -> None:
    """OQAM slots are M/2 samples apart, so M must be even."""
    if not isinstance(subcarriers, int | np.integer) or subcarriers < 2 or subcarriers % 2:
        raise InputError(f"subcarriers should be a positive even integer, not {subcarriers!r}")
