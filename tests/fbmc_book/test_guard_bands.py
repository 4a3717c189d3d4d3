"""The spectra behind the guard bands, against the periodograms of modulated frames."""

import numpy as np
import pytest

from fbmc_book.guard_bands import (
    OVERSAMPLING,
    best_window,
    emission,
    guard_band,
    ofdm_pulse,
    trimmed_pulses,
)
from fbmc_lib import modulate, phydyas
from fbmc_lib.waveform.ofdm import ofdm_modulate

M, FRAMES = 16, 400
SIZE = OVERSAMPLING * M


def band_of_symbols(rng):
    """The band lies below subcarrier 0, which is its upper edge."""
    symbols = np.zeros((FRAMES, SIZE, 2))
    symbols[:, 1 - M :] = rng.choice([-1.0, 1.0], (FRAMES, M - 1, 2))
    symbols[:, 0] = rng.choice([-1.0, 1.0], (FRAMES, 2))
    return symbols


def windowed_frames(symbols, cp, ramp):
    pulse, period = ofdm_pulse(M, cp, ramp), OVERSAMPLING * (M + cp + ramp)
    extended = ofdm_modulate(symbols, len(pulse) - SIZE).reshape(FRAMES, 2, -1) * pulse
    return np.pad(extended[:, 0], [(0, 0), (0, period)]) + np.pad(
        extended[:, 1], [(0, 0), (period, 0)]
    )


@pytest.mark.parametrize("ramp", [None, 0, 4])
def test_the_emission_is_that_of_modulated_frames(ramp):
    symbols = band_of_symbols(np.random.default_rng(0))
    if ramp is None:
        pulse = phydyas(SIZE, 3)
        frames = modulate(symbols, pulse)
    else:
        pulse, frames = ofdm_pulse(M, 2, ramp), windowed_frames(symbols, 2, ramp)
    distances, density = emission(pulse, M)
    spectra = abs(np.fft.fft(frames, 8 * SIZE)) ** 2
    in_band = spectra.mean(axis=0).sum() / (8 * M)
    for distance in (0.25, 1, 3):
        found = spectra[:, round(8 * (distance + 0.5))] / in_band
        assert abs(found.mean() - density[distances == distance][0]) < 4 * found.std() / FRAMES**0.5


def test_the_ramps_of_neighbouring_symbols_add_to_one():
    pulse, ramp = ofdm_pulse(M, 2, 4), 4 * OVERSAMPLING
    assert np.allclose(pulse[:ramp] + pulse[-ramp:], 1)


def test_a_stricter_mask_costs_more():
    assert 1 > best_window(64, 8, 30).share > best_window(64, 8, 60).share > 0
    assert guard_band(phydyas(OVERSAMPLING * 64, 2), 64, 80) == np.inf


def test_the_emission_is_that_of_trimmed_frames():
    symbols, cut = 6, 5 * SIZE // 4  # the outermost centres lie two periods in
    sent = np.random.default_rng(0).choice([-1.0, 1.0], (200, SIZE, 2 * symbols))
    sent[:, 1 : 1 - M] = 0  # subcarrier 0 is the band's upper edge
    spectra = abs(np.fft.fft(modulate(sent, phydyas(SIZE))[:, cut:-cut], 8 * SIZE)) ** 2
    distances, density = emission(trimmed_pulses(phydyas(SIZE), SIZE, symbols, 0.75), M)
    for distance in (0.25, 1, 3):
        found = spectra[:, round(8 * (distance + 0.5))] / (OVERSAMPLING * spectra.mean())
        stderr = found.std() / len(found) ** 0.5
        assert abs(found.mean() - density[distances == distance][0]) < 4 * stderr


def test_trimming_costs_guard_band_under_a_strict_mask():
    whole = phydyas(OVERSAMPLING * 64)
    trimmed = trimmed_pulses(whole, OVERSAMPLING * 64, 14, 0.75)
    assert guard_band(trimmed, 64, 60) > 10 * guard_band(whole, 64, 60)


def test_the_emission_behind_a_filter_is_that_of_filtered_frames():
    n = np.arange(-8, 9)
    lowpass = np.sinc(n / 3) * np.hanning(len(n))
    taps = lowpass / lowpass.sum() * np.exp(1j * np.pi * n * (M - 1) / SIZE)
    symbols = np.roll(band_of_symbols(np.random.default_rng(0)), M - 1, axis=1)
    frames = windowed_frames(symbols, 2, 0)
    in_band = (abs(frames) ** 2).sum(axis=1).mean() * OVERSAMPLING
    spectra = abs(np.fft.fft([np.convolve(frame, taps) for frame in frames], 8 * SIZE)) ** 2
    distances, density = emission(ofdm_pulse(M, 2, 0), M, taps)
    for distance in (0.25, 3, 6):
        found = spectra[:, round(8 * (M - 0.5 + distance))] / in_band
        assert abs(found.mean() - density[distances == distance][0]) < 4 * found.std() / FRAMES**0.5
