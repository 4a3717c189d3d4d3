"""FBMC frames with their tails cut off, for the prototype alone. Not in the paper.

Chapter 16 cuts them on the sample-level link, and checks these shortcuts against that.
"""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fbmc_lib.arrays import Real
from fbmc_lib.waveform.filter_bank import demodulate, modulate
from fbmc_lib.waveform.prototype import Pulse

MARGIN = 0.75
"""The gate stays open for so many periods past the centres of the outermost pulses."""
_SUBCARRIERS = 256  # what the gate does to a slot hardly depends on their number


def trimmed_share(symbols: float) -> float:
    """The share of a trimmed frame's time that carries data.

    >>> trimmed_share(14) == 14 / 15
    True
    """
    return symbols / (symbols - 0.5 + 2 * MARGIN)


def trimmed_rates(rates: Real, pulse: Pulse, symbols: int) -> Real:
    """The rates of endless frames, less the frame's ends and the harm to the slots beside them."""
    errors, sinr = _errors(pulse, min(symbols, pulse.overlap)), 2 ** rates[..., None] - 1
    lost = rates[..., None] - np.log2(1 + sinr / (1 + sinr * errors))
    return (rates - lost.sum(axis=-1) / (2 * symbols)) * trimmed_share(symbols)


def trimmed_pulses(pulse: Pulse, subcarriers: int, symbols: int) -> Real:
    """The pulse of each slot near a frame's ends, and one with the energy of all the others."""
    taps, near = pulse.taps(subcarriers), min(symbols, pulse.overlap)
    gates = sliding_window_view(_gate(pulse, subcarriers, near), len(taps))[:: subcarriers // 2]
    return np.vstack([gates * taps, np.sqrt(2 * (symbols - near)) * taps])


def _gate(pulse: Pulse, subcarriers: int, symbols: int) -> Real:
    cut = round((pulse.overlap / 2 - MARGIN) * subcarriers)
    return np.pad(np.ones(round((pulse.overlap + symbols - 0.5) * subcarriers) - 2 * cut), cut)


@lru_cache(maxsize=16)
def _errors(pulse: Pulse, symbols: int) -> Real:
    """The interference that the gate adds in each slot. A symbol takes as much as it gives."""
    taps, slots = pulse.taps(_SUBCARRIERS), np.arange(2 * symbols)
    alone = np.zeros((len(slots), _SUBCARRIERS, len(slots)))
    alone[slots, 0, slots] = 1
    removed = modulate(alone, taps) * (1 - _gate(pulse, _SUBCARRIERS, symbols))
    return (demodulate(removed, taps, _SUBCARRIERS) ** 2 * (1 - alone)).sum(axis=(1, 2))
