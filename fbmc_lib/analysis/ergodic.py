"""The mean rate without the step in Eq. (14). Not in the paper; chapter 12 derives it."""

from dataclasses import dataclass

import numpy as np

from fbmc_lib.analysis.rate import Reception
from fbmc_lib.arrays import Real, blocks

_STEP = 0.5  # in ln z; the trapezoidal rule then errs by about exp(−π²/step)


@dataclass(frozen=True)
class ReceptionByStream(Reception):
    """A closed form's reception, with the other users' parts of the interference kept apart.

    Attributes:
        streams: the mean power of each, and 0 for the user's own; shape (..., users, streams).
    """

    streams: Real


def with_streams(reception: Reception, streams: Real) -> ReceptionByStream:
    """The same reception, with the mean powers of the other users' ``streams``."""
    return ReceptionByStream(reception.signal, reception.interference, reception.gain, streams)


def ergodic_rate(reception: ReceptionByStream, noise_powers: Real) -> Real:
    """The mean rate in bit/s/Hz if each other stream's power is exponential; (noise powers, ...).

    With the signal S, the user's own interference I₀, the streams' mean powers v and n = σ²/2::

        R = 1/ln 2 · ∫ (1 − exp(−zS)) exp(−z(I₀ + n)) Π_u 1/(1 + z v_u) d(ln z)
    """
    streams = np.maximum(reception.streams, 0).reshape(reception.signal.size, -1)
    signal = np.maximum(reception.signal, 0).ravel()
    own = np.maximum(reception.interference.ravel() - streams.sum(axis=1), 0)
    noise = noise_powers / 2
    # The integrand is under 1e-9 outside these limits.
    largest = (signal + own + streams.sum(axis=1)).max() + noise.max()
    z = np.exp(np.arange(np.log(1e-9 / largest), np.log(25 / noise.min()), _STEP))
    of_noise = np.exp(-np.outer(noise, z)) * _STEP / np.log(2)

    rates = np.empty((len(noise), len(signal)))
    for some in blocks(len(signal), len(z), 2**14):
        integrand = -np.expm1(-z * signal[some, None]) * np.exp(-z * own[some, None])
        for stream in streams[some].T:
            integrand /= 1 + z * stream[:, None]
        rates[:, some] = of_noise @ integrand.T
    return rates.reshape(len(noise), *reception.signal.shape)
