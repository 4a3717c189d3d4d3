"""What the pictures of a prototype filter need: its spectrum, and its overlap with neighbours."""

import numpy as np
from scipy.signal import freqz

from fbmc_lib.arrays import Complex, Real
from fbmc_lib.waveform.filter_bank import demodulate, modulate


def spectrum_db(pulse: Real, subcarriers: int, frequencies: Real) -> Real:
    """|F|² in dB below its value at 0, at ``frequencies`` counted in subcarrier spacings."""
    response = freqz(pulse / pulse.sum(), worN=frequencies, fs=subcarriers)[1]
    return 20 * np.log10(np.maximum(abs(response), 1e-12))


def lone_symbol_outputs(prototype: Real, subcarriers: int) -> Complex:
    """Every matched filter's output, before the real part, when a single symbol is sent.

    Returns:
        Shape (M, slots), with the symbol itself in the middle of both axes.
    """
    touching = 2 * len(prototype) // subcarriers
    symbols = np.zeros((subcarriers, 2 * touching + 1))
    symbols[0, touching] = 1
    signal = modulate(symbols, prototype)
    real, imaginary = demodulate(np.array([signal, -1j * signal]), prototype, subcarriers)
    return np.fft.fftshift(real + 1j * imaginary, axes=0)


def back_to_back_sir_db(prototype: Real, subcarriers: int) -> float:
    """The SIR of the filter bank with no channel at all."""
    powers = lone_symbol_outputs(prototype, subcarriers).real ** 2
    return float(10 * np.log10(powers.max() / (powers.sum() - powers.max())))
