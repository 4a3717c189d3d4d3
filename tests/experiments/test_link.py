"""The sample-level link and the equivalent channels are written apart and must agree exactly."""

import numpy as np
import pytest

from fbmc_lib.analysis.coupling import neighbourhood
from fbmc_lib.analysis.equivalent_channel import equivalent_channel
from fbmc_lib.analysis.ofdm_channel import ofdm_equivalent_channel, ofdm_neighbourhood
from fbmc_lib.channel.sampling import make_draw, make_drop
from fbmc_lib.experiments.link import mean_wanted_gain, radiate, run_link
from fbmc_lib.precoding.downlink import make_downlink
from fbmc_lib.precoding.power import watts
from fbmc_lib.precoding.schemes import BUILT_IN
from fbmc_lib.scenario import Scenario
from fbmc_lib.waveform.qam import join_halves

SMALL = Scenario(aps=3, users=2, antennas=4, subcarriers=16, spacing_khz=480)
VARIATIONS = [
    {},
    {"combiner": "mrc", "taps": 5, "c1": 4, "overlap": 3},
    {"radius_m": 2500, "overlap": 2},
    {"phase_compensation": False},
    {"ap_power_dbm": 23, "power_control": "fractional", "serving_aps": 2, "combiner": "rzf"},
    {"csi_nmse": 0.1, "offset_error_samples": 0.7},
]
OPENED = [
    {"timing": "centre", "radius_m": 2500, "prototype": "hermite", "overlap": 5},
    {"timing": "centre", "ap_power_dbm": 23, "offset_error_samples": 0.7},
    {"doppler_hz": 2e4, "csi_age_us": 3, "timing": "centre"},
    {"ap_frequency_error_hz": 1e4, "ap_phase_error_deg": 20, "csi_age_us": 3},
    {"ap_phase_error_deg": 20},
]


def setting(scenario, scheme, seed=1):
    rng = np.random.default_rng(seed)
    drop = make_drop(scenario, rng)
    return make_downlink(scenario, drop, scheme), make_draw(scenario, drop, rng), rng


@pytest.mark.parametrize("changes", VARIATIONS + OPENED)
@pytest.mark.parametrize("scheme", ["proposed", "conventional", "single-tap", "aligned"])
@pytest.mark.parametrize("subcarrier", [0, 5])
def test_fbmc_link_equals_equivalent_channel(changes, scheme, subcarrier):
    link, draw, rng = setting(SMALL.replace(**changes), scheme)
    symbols, slot = rng.standard_normal((2, 16, 80)), 40
    around = neighbourhood(link, span=16)
    z = equivalent_channel(link, draw, around, subcarrier).sum(axis=0)
    sent = symbols[:, (subcarrier + around.subcarriers) % 16][..., slot + around.slots]
    estimates = run_link(link, draw, symbols)[:, subcarrier, slot]
    assert estimates == pytest.approx(np.einsum("vumi,umi->v", z.real, sent), rel=1e-9, abs=0)


@pytest.mark.parametrize("changes", VARIATIONS + OPENED)
@pytest.mark.parametrize("scheme", ["ofdm", "ofdm-aligned"])
@pytest.mark.parametrize("cp", [0, 5, 21])
def test_ofdm_link_equals_equivalent_channel(changes, scheme, cp):
    link, draw, rng = setting(SMALL.replace(**changes), scheme)
    symbols, index, subcarrier = rng.standard_normal((2, 16, 48)), 12, 3
    around = ofdm_neighbourhood(link, cp)
    z = ofdm_equivalent_channel(link, draw, cp, subcarrier).sum(axis=0)
    sent = join_halves(symbols)[:, (subcarrier + around.subcarriers) % 16][
        ..., index + around.slots
    ]
    estimates = join_halves(run_link(link, draw, symbols, cp))[:, subcarrier, index]
    assert estimates == pytest.approx(np.einsum("vums,ums->v", z, sent), rel=1e-9, abs=0)


def test_those_cases_include_offsets_past_the_cp_and_past_m():
    link, _, _ = setting(SMALL.replace(radius_m=2500), "ofdm")
    assert link.offsets.max() > 16 + 21


@pytest.mark.parametrize("scheme", ["proposed", "aligned", "ofdm"])
def test_wanted_gain_is_the_number_of_aps(scheme):
    link, draw, rng = setting(Scenario(), scheme)
    symbols = rng.choice([-1.0, 1.0], (4, 256, 16))
    gain = (run_link(link, draw, symbols, cp=72) * symbols).mean(axis=(1, 2))
    assert gain == pytest.approx([8] * 4, rel=0.005)


@pytest.mark.parametrize(
    "changes", [{}, {"phase_compensation": False}, *VARIATIONS[-2:], OPENED[2]]
)
@pytest.mark.parametrize("scheme", ["proposed", "aligned", "ofdm"])
def test_mean_wanted_gain_against_the_link(changes, scheme):
    scenario = SMALL.replace(subcarriers=64, spacing_khz=120, **changes)
    rng = np.random.default_rng(2)
    drop = make_drop(scenario, rng)
    link, gains = make_downlink(scenario, drop, scheme), []
    for _ in range(60):
        symbols = rng.choice([-1.0, 1.0], (2, 64, 16))
        estimates = run_link(link, make_draw(scenario, drop, rng), symbols, cp=4)
        gains.append((estimates * symbols)[..., 4:12].mean(axis=(1, 2)))
    error = np.std(gains, axis=0, ddof=1) / np.sqrt(len(gains))
    assert np.all(abs(np.mean(gains, axis=0) - mean_wanted_gain(link, cp=4)) < 4 * error)


@pytest.mark.parametrize("scheme", list(BUILT_IN))
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"combiner": "mrc", "power_control": "fractional", "csi_nmse": 0.3},
        {"combiner": "rzf", "taps": 5},
    ],
)
def test_each_ap_radiates_its_limit(scheme, changes):
    scenario = SMALL.replace(subcarriers=32, antennas=8, ap_power_dbm=23, **changes)
    rng = np.random.default_rng(3)
    drop = make_drop(scenario, rng)
    link, slots, cp = make_downlink(scenario, drop, scheme), 8, 6
    duration = slots // 2 * (32 + cp * scheme.startswith("ofdm"))
    powers = np.zeros((80, scenario.aps))
    for row in powers:
        precoder = link.precoder(make_draw(scenario, drop, rng))
        symbols = rng.choice([-1.0, 1.0], (2, 32, slots))
        for ap in range(scenario.aps):
            row[ap] = (abs(radiate(link, ap, precoder[ap], symbols, cp)[1]) ** 2).sum() / duration
    error = powers.std(axis=0, ddof=1) / np.sqrt(len(powers))
    # RZF's weights come from sampling too, with about the same error.
    error *= np.sqrt(2) if scenario.combiner == "rzf" else 1
    assert np.all(abs(powers.mean(axis=0) - watts(23)) < 4 * error)
