"""What cutting an FBMC frame's tails does to the slots beside its ends. Not in the paper.

The harm is worked out for the prototype alone. Chapter 16 cuts frames on the sample-level link,
and holds these forms against that.
"""

from functools import lru_cache

import numpy as np

from fbmc_lib.arrays import Real
from fbmc_lib.scenario import Scenario
from fbmc_lib.waveform.filter_bank import demodulate, modulate
from fbmc_lib.waveform.prototype import Pulse


def frame_gate(overlap: int, subcarriers: int, symbols: int, margin: float) -> Real:
    """1 for each sample of a whole frame that is sent, and 0 for each that is cut.

    >>> frame_gate(overlap=2, subcarriers=4, symbols=1, margin=0.5).tolist()
    [0.0, 0.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 0.0, 0.0]
    """
    whole = round((symbols - 0.5 + overlap) * subcarriers)
    cut = max(round((overlap / 2 - margin) * subcarriers), 0)
    return np.pad(np.ones(whole - 2 * cut), cut)


def trimmed_rates(rates: Real, scenario: Scenario) -> Real:
    """The mean over the 2S slots of a trimmed frame, from the ``rates`` of an endless one.

    The cut leaves slot i the gain g_i, and adds the interference e_i. So an SINR of γ becomes
    g_i² γ / (1 + e_i γ). The time that the tails still take is charged by ``frame_efficiency``.
    """
    symbols, margin = scenario.frame_symbols, scenario.frame_margin
    if symbols is None or margin is None:
        return rates
    near_the_ends = min(symbols, scenario.overlap)
    harm = _harm(Pulse.of(scenario), scenario.subcarriers, near_the_ends, margin)
    sinr, lost = 2**rates - 1, np.zeros_like(rates)
    for gain, interference in zip(*harm, strict=True):
        lost += rates - np.log2(1 + gain**2 * sinr / (1 + interference * sinr))
    return rates - lost / (2 * symbols)


@lru_cache(maxsize=16)
def _harm(pulse: Pulse, subcarriers: int, symbols: int, margin: float) -> tuple[Real, Real]:
    """g and e of each slot. A symbol takes as much interference as it gives."""
    taps, slots = pulse.taps(subcarriers), np.arange(2 * symbols)
    alone = np.zeros((len(slots), subcarriers, len(slots)))
    alone[slots, 0, slots] = 1
    gate = frame_gate(pulse.overlap, subcarriers, symbols, margin)
    removed = demodulate(modulate(alone, taps) * (1 - gate), taps, subcarriers)
    return 1 - removed[slots, 0, slots], (removed**2 * (1 - alone)).sum(axis=(1, 2))
