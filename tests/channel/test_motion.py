import numpy as np
import pytest
from scipy.special import j0

from fbmc_book.late_path import late_path
from fbmc_lib import InputError, Scenario, demodulate, modulate, phydyas, rate
from fbmc_lib.analysis.equivalent_channel import simulated_budget
from fbmc_lib.analysis.ofdm_powers import ofdm_powers
from fbmc_lib.channel.motion import node_times, node_weights
from fbmc_lib.channel.sampling import Draw, make_draw, make_drop
from fbmc_lib.experiments.link import run_link


def test_the_fadings_measured_correlation_is_j0():
    scenario = Scenario(aps=1, users=1, channel="flat", doppler_hz=4000, csi_age_us=100)
    rng = np.random.default_rng(0)
    drop = make_drop(scenario, rng)
    draw = make_draw(scenario, drop, rng, 1000)
    samples = np.arange(0, 1024, 100)
    weights = node_weights(len(node_times(scenario)), 1024, 1024)[samples]
    fading = np.vstack(
        [draw.taps.ravel(), weights @ np.moveaxis(draw.moved, -3, 0).reshape(-1, 16000)]
    )
    seconds = np.append(0, 100e-6 + (samples - 512) / scenario.sample_rate_hz)
    measured = fading @ fading.conj().T / (16000 * drop.gains[0, 0])
    expected = j0(2 * np.pi * 4000 * np.subtract.outer(seconds, seconds))
    assert abs(measured - expected).max() < 4 / np.sqrt(16000)


def shifted(scheme, share, **changes):
    """One flat link whose carrier is off by this share of the spacing."""
    link, still = late_path(scheme, 0, ap_frequency_error_hz=share * 30e3, **changes)
    tone = np.exp(2j * np.pi * share * 30e3 * node_times(link.scenario))
    return link, Draw(still.taps, still.taps, tone.reshape(1, 1, -1, 1, 1))


@pytest.mark.parametrize(
    ("share", "expected"), [(0.01, [35.26, 37.95, 34.83]), (0.1, [15.21, 17.92, 14.74])]
)
def test_sir_under_a_frequency_error(share, expected):
    found = [
        simulated_budget(*shifted("single-tap", share, prototype=name, receiver="one-tap"))
        for name in ("phydyas", "hermite")
    ]
    found.append(ofdm_powers(*shifted("ofdm", share), np.array([0])))
    sirs = [(each["coherent"].signal / each["coherent"].interference).item() for each in found]
    assert 10 * np.log10(sirs) == pytest.approx(expected, abs=0.01)


def test_each_slot_of_the_link_meets_a_true_tone_at_the_same_age():
    link, draw = shifted("single-tap", 0.05, subcarriers=16, csi_age_us=40)
    symbols = np.random.default_rng(0).choice([-1.0, 1.0], (1, 16, 20))
    signal, estimates = modulate(symbols[0], phydyas(16)), run_link(link, draw, symbols)[0]
    for slot in (3, 14):
        seconds = 40e-6 + (np.arange(len(signal)) - 8 * slot - 32) / link.scenario.sample_rate_hz
        plain = demodulate(signal * np.exp(2j * np.pi * 1500 * seconds), phydyas(16), 16)
        np.testing.assert_allclose(estimates[:, slot], plain[:, slot], atol=1e-5)


def test_motion_leaves_the_measured_channels_as_they_were():
    draws = []
    for scenario in (Scenario(), Scenario(doppler_hz=100, ap_phase_error_deg=5)):
        rng = np.random.default_rng(0)
        draws.append(make_draw(scenario, make_drop(scenario, rng), rng))
    assert np.array_equal(draws[0].taps, draws[1].taps)
    assert draws[0].moved is None


def test_a_shift_past_the_spacing_is_refused():
    with pytest.raises(InputError, match="raise spacing_khz"):
        rate(Scenario(doppler_hz=1e9))
