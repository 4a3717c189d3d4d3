"""The FBMC/OQAM modulator and demodulator, as an FFT and a polyphase filter."""

import numpy as np
from numpy import fft
from numpy.lib.stride_tricks import sliding_window_view

from fbmc_lib.arrays import Complex, Integer, Real, blocks
from fbmc_lib.errors import InputError
from fbmc_lib.waveform.prototype import centre_of_symmetry, require_even_subcarriers

_POWERS_OF_J = np.array([1, 1j, -1, -1j])
# Long frames are processed in runs of slots that stay in the processor's cache.
_RUN_ENTRIES = 2**14


def quarter_turns(count: Integer | int) -> Complex:
    """j to a whole power, exactly. The OQAM phase exp(jφ) is ``quarter_turns(m + i)``."""
    return _POWERS_OF_J[count & 3]


def oqam_phase(subcarriers: int, slots: int) -> Complex:
    """exp(jφ) with φ = π(m + i)/2, shape (subcarriers, slots)."""
    return quarter_turns(np.add.outer(np.arange(subcarriers), np.arange(slots)))


def modulate(symbols: Real, prototype: Real) -> Complex:
    """Eq. (1) without a precoder: x[l] = Σ a_{m,i} exp(jφ_{m,i}) f_m[l − iM/2].

    Args:
        symbols: real OQAM symbols, shape (..., M, slots).
        prototype: the real filter f, at its own scale. The carriers' phase is counted from its
            centre of symmetry, so it may have κM − 1, κM or κM + 1 taps.

    Returns:
        The signal, shape (..., len(f) + (slots − 1) M/2).

    >>> from fbmc_lib import phydyas
    >>> modulate(np.ones((16, 5)), phydyas(16)).shape
    (96,)
    """
    symbols = np.asarray(symbols)
    if np.iscomplexobj(symbols):
        raise InputError("symbols should be real: OQAM sends each half of a QAM symbol on its own")
    if symbols.ndim < 2 or symbols.shape[-1] == 0:
        raise InputError(f"symbols should have shape (..., M, slots), not {symbols.shape}")
    return _synthesise(symbols, prototype, add_phase=True)


def synthesise(streams: Complex, prototype: Real) -> Complex:
    """The synthesis bank of Eq. (1), for complex streams s_m[i] of shape (..., M, slots)."""
    return _synthesise(streams, prototype, add_phase=False)


def demodulate(signal: Complex, prototype: Real, subcarriers: int) -> Real:
    """Matched filters, the OQAM phase removed, then the real part. There is no equaliser.

    Args:
        signal: shape (..., samples). A last, incomplete slot is ignored.
        prototype: the real filter f.
        subcarriers: M.

    Returns:
        The estimated symbols, shape (..., M, slots).
    """
    return _analyse(signal, prototype, subcarriers, prototype, np.float64)  # type: ignore[return-value]


def analyse(
    signal: Complex, prototype: Real, subcarriers: int, window: Real | float = 1
) -> Complex:
    """``demodulate`` before the real part is taken, with the filter weighted by ``window``."""
    return _analyse(signal, prototype, subcarriers, prototype * window, np.complex128)


def _analyse(
    signal: Complex, prototype: Real, subcarriers: int, filter_: Real, kind: type
) -> Complex:
    weights = _polyphase(filter_, subcarriers)
    signal = np.ascontiguousarray(signal, dtype=np.complex128)
    if signal.shape[-1] < len(prototype):
        raise InputError(f"signal has fewer samples than the prototype's {len(prototype)}")
    slots = (signal.shape[-1] - len(prototype)) // (subcarriers // 2) + 1
    padding = weights.size // 2 - len(prototype)
    if padding:
        signal = np.pad(signal, [(0, 0)] * (signal.ndim - 1) + [(0, padding)])
    leading = signal.shape[:-1]
    # Real and imaginary parts alternate, so a step of M numbers is one slot of M/2 samples.
    windows = sliding_window_view(signal.view(np.float64), weights.size, axis=-1)
    windows = windows[..., ::subcarriers, :].reshape(*leading, -1, *weights.shape)
    symbols = np.empty((*leading, slots, subcarriers), kind)
    runs, phase = _runs(slots, subcarriers, int(np.prod(leading)))
    phase = (phase * _centring(prototype, subcarriers)).conj()
    for run in runs:
        # The filtered window is folded into one period, whose FFT gives every subcarrier.
        folded = np.einsum("...ikn,kn->...in", windows[..., run, :, :], weights)
        spectrum = folded.view(np.complex128)
        fft.fft(spectrum, out=spectrum)
        spectrum *= phase[: run.stop - run.start]
        symbols[..., run, :] = spectrum if np.iscomplexobj(symbols) else spectrum.real
    return symbols.swapaxes(-1, -2)


def _synthesise(streams: Complex | Real, prototype: Real, add_phase: bool) -> Complex:
    *leading, subcarriers, slots = streams.shape
    weights = _polyphase(prototype, subcarriers)
    halves = weights.reshape(-1, 2, subcarriers)
    signal = np.zeros((*leading, slots + 2 * len(halves) - 1, subcarriers))
    runs, phase = _runs(slots, subcarriers, int(np.prod(leading)))
    centring = _centring(prototype, subcarriers)
    phase = (phase if add_phase else np.ones((len(phase), 1))) * centring
    for run in runs:
        spectrum = streams[..., run].swapaxes(-1, -2).astype(np.complex128, order="C")
        if add_phase or np.ndim(centring):
            spectrum *= phase[: run.stop - run.start]
        period = fft.ifft(spectrum, norm="forward", out=spectrum).view(np.float64)
        period = period.reshape(*leading, -1, 2, subcarriers)
        # Each slot's period repeats under the prototype, which is added half a symbol at a time.
        for half, weight in enumerate(halves.reshape(-1, subcarriers)):
            signal[..., run.start + half : run.stop + half, :] += period[..., half % 2, :] * weight
    samples = len(prototype) + (slots - 1) * (subcarriers // 2)
    return signal.view(np.complex128).reshape(*leading, -1)[..., :samples]


def _polyphase(prototype: Real, subcarriers: int) -> Real:
    """The prototype in rows of M samples, each value twice: for a real and an imaginary part."""
    require_even_subcarriers(subcarriers)
    if np.ndim(prototype) != 1 or np.iscomplexobj(prototype) or len(prototype) == 0:
        raise InputError("prototype should be a one-dimensional real array")
    padded = np.append(prototype, np.zeros(-len(prototype) % subcarriers))
    return np.repeat(padded, 2).reshape(-1, 2 * subcarriers)


def _centring(prototype: Real, subcarriers: int) -> Complex | float:
    """The phase of each carrier at the first tap. OQAM needs it to be real at the centre."""
    centre, half = centre_of_symmetry(prototype), subcarriers // 2
    if centre is None or centre % half == 0:
        return 1.0
    early = round(centre / half) * half - centre
    return np.exp(2j * np.pi * early * fft.fftfreq(subcarriers))


def _runs(slots: int, subcarriers: int, signals: int) -> tuple[list[slice], Complex]:
    """Runs that start on multiples of four slots, and the OQAM phase (slots, M) that they share."""
    length = 4 * max(2, _RUN_ENTRIES // (4 * subcarriers * max(1, signals)))
    return list(blocks(slots, 1, length)), oqam_phase(min(length, slots), subcarriers)
