"""The shortcuts for trimmed frames, against frames that are modulated and cut."""

import numpy as np
import pytest

from fbmc_book.guard_bands import OVERSAMPLING, emission, guarded
from fbmc_book.trimmed_frames import trimmed_pulses, trimmed_rates
from fbmc_lib import Scenario, demodulate, modulate
from fbmc_lib.waveform.prototype import Pulse

PULSE = Pulse.of(4)


def cut(frames, size):
    """Three quarters of a period are left past the centres, which lie two periods in."""
    return frames[:, 5 * size // 4 : -5 * size // 4]


@pytest.mark.parametrize("symbols", [2, 6])
def test_the_rate_is_that_of_cut_frames(symbols):
    size, sinr, frames = 256, 1e5, 8
    taps = PULSE.taps(size)
    sent = np.random.default_rng(0).choice([-1.0, 1.0], (frames, size, 2 * symbols))
    whole = modulate(sent, taps)
    gated = np.pad(cut(whole, size), [(0, 0), (5 * size // 4, 5 * size // 4)])
    change = demodulate(gated - whole, taps, size)
    errors = (change - sent * (change * sent).mean(axis=1, keepdims=True)).var(axis=1)
    found = np.log2(1 + 1 / (1 / sinr + errors)).mean(axis=1) * symbols / (symbols + 1)
    expected = trimmed_rates(np.log2([1 + sinr]), PULSE, symbols)[0]
    stderr = found.std(ddof=1) / frames**0.5
    assert abs(found.mean() - expected) < 4 * stderr
    assert np.log2(1 + sinr) * symbols / (symbols + 1) - expected > 10 * stderr


def test_the_emission_is_that_of_cut_frames():
    band, symbols, frames = 16, 6, 200
    size = OVERSAMPLING * band
    sent = np.random.default_rng(0).choice([-1.0, 1.0], (frames, size, 2 * symbols))
    sent[:, 1 : 1 - band] = 0  # subcarrier 0 is the band's upper edge
    spectra = abs(np.fft.fft(cut(modulate(sent, PULSE.taps(size)), size), 8 * size)) ** 2
    distances, density = emission(trimmed_pulses(PULSE, size, symbols), band)
    for distance in (0.25, 1, 3):
        found = spectra[:, round(8 * (distance + 0.5))] / (OVERSAMPLING * spectra.mean())
        assert abs(found.mean() - density[distances == distance][0]) < 4 * found.std() / frames**0.5


def test_trimming_costs_guard_band_under_a_strict_mask():
    scenario = Scenario(subcarriers=64)
    assert guarded(scenario, None, 60, trimmed=14).guard > 10 * guarded(scenario, None, 60).guard
