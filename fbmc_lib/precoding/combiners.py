"""The per-frequency combiners. Each gives every user a gain of exactly 1 at that frequency.

All take the response H, shape (..., users, antennas), and the diagonal of Λ, shape (..., users),
and return Ω, shape (..., antennas, users).
"""

import numpy as np

from fbmc_lib.arrays import Complex, power


def maximum_ratio(response: Complex, offset_phase: Complex) -> Complex:
    """MRC with phase compensation, Eq. (6): Ω = Hᴴ Φ⁻¹ Λ, where Φ is the diagonal of H Hᴴ."""
    scale = offset_phase / power(response).sum(axis=-1)
    return (response.conj() * scale[..., None]).swapaxes(-1, -2)


def zero_forcing(response: Complex, offset_phase: Complex) -> Complex:
    """ZF with phase compensation, Eq. (7): Ω = Hᴴ (H Hᴴ)⁻¹ Λ.

    >>> response = np.array([[1, 2j, 0], [1, 1, 1j]])
    >>> bool(np.allclose(response @ zero_forcing(response, np.array([1, 1j])), np.diag([1, 1j])))
    True
    """
    conjugate = response.conj()
    inverse = np.linalg.inv(conjugate @ response.swapaxes(-1, -2))
    inverse *= offset_phase[..., None]
    return (inverse @ conjugate).swapaxes(-1, -2)


def regularised_zero_forcing(response: Complex, offset_phase: Complex, loading: float) -> Complex:
    """Hᴴ (H Hᴴ + αI)⁻¹, scaled to unit gain, times Λ. It is ZF as α → 0 and MRC as α → ∞.

    That matrix equals (Hᴴ H + αI)⁻¹ Hᴴ, which inverts less if users outnumber antennas.
    """
    conjugate, transpose = response.conj(), response.swapaxes(-1, -2)
    users, antennas = response.shape[-2:]
    if users > antennas:
        rows = conjugate @ np.linalg.inv(transpose @ conjugate + loading * np.eye(antennas))
        rows *= (offset_phase / np.vecdot(conjugate, rows).real)[..., None]
        return rows.swapaxes(-1, -2)
    gram = conjugate @ transpose
    inverse = np.linalg.inv(gram + loading * np.eye(users))
    gain = np.einsum("...uv,...vu->...u", inverse, gram).real
    inverse *= (offset_phase / gain)[..., None]
    return (inverse @ conjugate).swapaxes(-1, -2)
