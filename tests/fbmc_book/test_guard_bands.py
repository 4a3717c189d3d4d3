"""The spectra behind the guard bands, against the periodograms of modulated frames."""

import numpy as np
import pytest

from fbmc_book.guard_bands import OVERSAMPLING, emission, guarded, ofdm_pulse
from fbmc_lib import Scenario, modulate, phydyas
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


def test_a_stricter_mask_costs_more_and_none_costs_nothing():
    scenario = Scenario(subcarriers=64)
    for cp in (None, 8):
        shares = [guarded(scenario, cp, mask_db).share for mask_db in (None, 30, 60)]
        assert 1 == shares[0] > shares[1] > shares[2] > 0
    assert guarded(scenario.replace(overlap=2), None, 80).share == 0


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
