"""Given paths through the rate, the BER and a sweep."""

import warnings

import numpy as np
import pytest
from scipy.special import erfc

from fbmc_lib import InputError, Scenario, ber, rate, repeat_sweep, sweep, user_rates
from fbmc_lib.analysis.equivalent_channel import simulated_budget
from fbmc_lib.analysis.ofdm_powers import ofdm_powers
from fbmc_lib.analysis.rate import achievable_rate
from fbmc_lib.channel.multipath import sampled_profile
from fbmc_lib.channel.sampling import make_draw, make_drop
from fbmc_lib.experiments.link import radiate, run_link
from fbmc_lib.precoding.downlink import make_downlink
from fbmc_lib.precoding.power import noise_power_w, watts
from fbmc_lib.precoding.schemes import BUILT_IN
from fbmc_lib.scenario.files import load_scenario
from fbmc_lib.scenario.paths import Paths

SIZE = 16
BAND = {"subcarriers": SIZE, "spacing_khz": 240}
LIMITED = {"timing": "centre", "ap_power_dbm": 0, "serving_aps": 2, "combiner": "rzf"}


def cir(sets=1, seed=0):
    """Two users and three APs of four antennas, with delays between samples and an empty link."""
    rng = np.random.default_rng(seed)
    a = 1e-5 * rng.standard_normal((sets, 2, 1, 3, 4, 3, 2)).view(complex)
    a *= rng.uniform(0.2, 1, (sets, 2, 1, 3, 1, 1, 1))
    a[:, 0, 0, 1] = 0
    return a, rng.uniform(0.5e-6, 2e-6, (sets, 2, 3, 3))


def given(sets=1, **keys):
    return Scenario(paths=Paths(*cir(sets)), **BAND, **keys)


def cp_of(scheme):
    return 3 if scheme.startswith("ofdm") else None


def setting(scenario, scheme, seed=0):
    rng = np.random.default_rng(seed)
    drop = make_drop(scenario, rng)
    return make_downlink(scenario, drop, scheme), make_draw(scenario, drop, rng), drop


@pytest.mark.parametrize("changes", [{}, {"combiner": "mrc", "phase_compensation": False}])
@pytest.mark.parametrize("scheme", list(BUILT_IN))
def test_paths_made_from_a_draw_give_that_draws_rate(scheme, changes):
    own = Scenario(aps=3, users=2, antennas=4, **BAND, **changes)
    link, draw, drop = setting(own, scheme)
    assert drop.offsets.any()
    if cp := cp_of(scheme):
        powers = [ofdm_powers(link, draw, np.array([cp]), m)["coherent"] for m in range(SIZE)]
    else:
        powers = [simulated_budget(link, draw, m)["coherent"] for m in range(SIZE)]
    expected = np.mean([achievable_rate(each, 0.01) for each in powers]) * SIZE / (SIZE + (cp or 0))
    tau = (drop.offsets.T[..., None] + sampled_profile(own).delays) / own.sample_rate_hz
    scenario = own.replace(paths=Paths(draw.taps.transpose(2, 0, 3, 1), tau))
    result = rate(scenario, scheme=scheme, snr_db=20, cp=cp)
    assert result.rate[0] == pytest.approx(expected, rel=1e-4)
    assert result.stderr[0] == 0


@pytest.mark.parametrize(
    ("scheme", "changes"),
    [("proposed", {}), ("ofdm-aligned", {}), ("aligned", LIMITED), ("ofdm", LIMITED)],
)
def test_the_rate_is_that_of_the_powers_on_the_sample_level_link(scheme, changes):
    """One symbol at a time is sent, and all that it leaves in every estimate is added up."""
    scenario, cp = given(**changes).replace(subcarriers=8), cp_of(scheme)
    link, draw, _ = setting(scenario, scheme)
    signal, total = np.zeros((2, 2, 8))
    for user, subcarrier in np.ndindex(2, 8):
        symbols = np.zeros((2, 8, 32))
        symbols[user, subcarrier, 16] = 1
        powers = run_link(link, draw, symbols, cp or 0) ** 2
        total += powers.sum(axis=-1)
        signal[user, subcarrier] = powers[user, subcarrier, 16 : 18 if cp else 17].sum()
    noise = noise_power_w(scenario) if changes else 0.01
    expected = np.log2(1 + signal / (total - signal + noise / 2)).mean(axis=1) * 8 / (8 + (cp or 0))
    result = rate(scenario, scheme=scheme, snr_db=None if changes else 20, cp=cp)
    assert user_rates(result)[0, :, 0] == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("changes", [{}, {"csi_nmse": 0.2, "combiner": "rzf", "serving_aps": 1}])
@pytest.mark.parametrize("scheme", ["aligned", "ofdm"])
def test_an_ap_radiates_its_limit_unless_it_serves_nobody(scheme, changes):
    scenario, rng = given(ap_power_dbm=23, **changes), np.random.default_rng(1)
    link, _, drop = setting(scenario, scheme)
    powers = np.zeros((24, 3))
    for row in powers:
        precoder = link.precoder(make_draw(scenario, drop, rng))
        symbols = rng.choice([-1.0, 1.0], (2, SIZE, 8))
        for ap in range(3):
            row[ap] = (abs(radiate(link, ap, precoder[ap], symbols)[1]) ** 2).sum() / (4 * SIZE)
    serving = np.isin(range(3), drop.gains.argmax(axis=0)) if changes else np.ones(3)
    # With imperfect estimates, the weights themselves come from 16 draws.
    error = powers.std(axis=0, ddof=1) * np.sqrt(1 / len(powers) + bool(changes) / 16)
    assert np.all(abs(powers.mean(axis=0) - watts(23) * serving) <= 4 * error)


def test_one_path_gives_the_link_budget_and_the_textbook_ber():
    steering = 1e-6 * np.exp(1j * np.arange(4.0)).reshape(1, 1, 4, 1)
    scenario = Scenario(paths=Paths(steering, [[[3.3e-7]]]), ap_power_dbm=18, **BAND)
    snr = 4e-12 * watts(18) / noise_power_w(scenario)
    for scheme in "proposed", "ofdm":
        assert rate(scenario, scheme=scheme).rate[0] == pytest.approx(np.log2(1 + snr), rel=1e-4)
        counted = ber(scenario, scheme=scheme, draws=16)
        assert abs(counted.ber[0] - erfc(np.sqrt(snr / 2)) / 2) < 4 * counted.stderr[0]


@pytest.mark.parametrize("scheme", list(BUILT_IN))
def test_bits_get_through_by_every_scheme(scheme):
    scenario = given(2, timing="centre", receiver="one-tap").replace(subcarriers=64, spacing_khz=30)
    noisy, clean = ber(scenario, scheme=scheme, ebn0_db=[-15, 10], cp=cp_of(scheme), draws=1).ber
    assert noisy > 0.1
    assert clean < 0.01


def test_each_snapshot_is_a_drop():
    a, tau = cir(3)
    result = rate(given(3), snr_db=20)
    alone = [
        user_rates(rate(Scenario(paths=Paths(*each), **BAND), snr_db=20))[0]
        for each in zip(a, tau, strict=True)
    ]
    assert user_rates(result) == pytest.approx(np.array(alone))
    assert result.rate[0] == pytest.approx(np.mean(alone))
    with pytest.raises(InputError, match="each snapshot"):
        rate(given(3), drops=4)


@pytest.mark.parametrize(
    ("receiver", "changes"),
    [("statistical", {}), ("one-tap", {"ap_power_dbm": 10, "power_control": "fractional"})],
)
@pytest.mark.parametrize("scheme", ["proposed", "ofdm"])
def test_an_ap_or_a_user_with_no_path_changes_nothing_for_the_others(scheme, changes, receiver):
    a, tau = cir()
    wider = [np.insert(np.insert(a, 0, 0, axis=3), 2, 0, axis=1)]
    wider.append(np.insert(np.insert(tau, 0, -1, axis=2), 2, -1, axis=1))
    narrow = given(timing="centre", receiver=receiver, **changes)
    wide = narrow.replace(paths=Paths(*wider))
    options = {"scheme": scheme, "cp": cp_of(scheme)}
    with warnings.catch_warnings(action="error"):
        warnings.filterwarnings("ignore", "receiver statistical takes")
        expected, found = (user_rates(rate(each, **options))[0] for each in (narrow, wide))
        lost = ber(wide, user=2, draws=2, ebn0_db=None if changes else 10, **options)
    assert found[:2] == pytest.approx(expected)
    assert not found[2].any()
    assert abs(lost.ber[0] - 0.5) < 4 * np.sqrt(0.25 / lost.bits)


def test_serving_from_the_strongest_ap_is_like_having_no_other():
    a, tau = cir()
    a, tau = a[0, 1:], np.sort(tau[0, 1:])
    a[:, :, 1] *= 10
    tau[:, 1, 0] = 0.1e-6  # so that both start their clock at the same path
    chosen = Scenario(paths=Paths(a, tau), serving_aps=1, ap_power_dbm=0, **BAND)
    alone = chosen.replace(paths=Paths(a[:, :, 1:2], tau[:, 1:2]))
    assert rate(chosen).rate == pytest.approx(rate(alone).rate)


def test_an_estimates_error_spreads_the_gain_by_its_first_order_variance():
    nmse, antennas, draws = 0.2, 256, 100
    paths = Paths(np.ones((1, 1, antennas, 1)), [[[1e-6]]])
    scenario = Scenario(paths=paths, csi_nmse=nmse, receiver="statistical", subcarriers=4)
    result = rate(scenario, scheme="ofdm", snr_db=80, draws=draws)
    # g = ĥᴴh/‖ĥ‖² varies with the error's part along h, and with the error's own energy.
    variance = (nmse / (1 - nmse) * (1 + (2 * nmse - 1) ** 2) / 2 + nmse**2) / antennas
    assert 1 / (2 ** result.rate[0] - 1) == pytest.approx(variance, rel=4 / np.sqrt(draws))


@pytest.mark.parametrize("method", ["theory", "exact"])
def test_a_closed_form_is_refused(method):
    with pytest.raises(InputError, match="given paths"):
        rate(given(), method=method)


def test_a_guide_is_refused():
    for measure in rate, ber:
        with pytest.raises(InputError, match="paths"):
            measure(given(2), guide_drops=100)


def test_keys_that_the_paths_override_are_named(tmp_path):
    np.savez(file := tmp_path / "rt.npz", **dict(zip(("a", "tau"), cir(), strict=True)))
    scenario = load_scenario(paths=file, antennas=8)
    assert scenario.antennas == 4
    assert "antennas = 8 is not used, because the paths rt.npz" in " ".join(scenario.notes)
    for key, value in {
        "channel": "ETU",
        "radius_m": 50,
        "shadowing_db": 8,
        "doppler_hz": 9,
    }.items():
        with pytest.raises(InputError, match=f"{key} cannot go with paths"):
            load_scenario(paths=file, **{key: value})


def test_users_in_one_direction_point_to_rzf():
    a, tau = np.ones((2, 1, 4, 1), complex), np.full((2, 1, 1), 1e-6)
    with pytest.raises(InputError, match=r"ill-conditioned.*rzf"):
        rate(Scenario(paths=Paths(a, tau), **BAND))
    shared = rate(Scenario(paths=Paths(1e-3 * a, tau), combiner="rzf", ap_power_dbm=23, **BAND))
    assert shared.rate[0] == pytest.approx(1, rel=1e-3)  # each hears the other as loud as itself
    a[1, 0, 0] += 1e-3
    assert "ZF is ill-conditioned" in " ".join(rate(Scenario(paths=Paths(a, tau), **BAND)).notes)


def test_a_sweeps_record_repeats_without_the_file(tmp_path):
    np.savez(file := tmp_path / "rt.npz", **dict(zip(("a", "tau"), cir(2), strict=True)))
    (scenario := tmp_path / "scenario.yaml").write_text("paths: rt.npz\nsubcarriers: 16\n")
    first = sweep(scenario, vary={"spacing_khz": [60, 240]}, snr_db=20, out=tmp_path / "first")
    assert first.rows[-1]["rate"] == pytest.approx(rate(given(2), snr_db=20).rate[0], rel=1e-5)
    file.unlink()
    again = repeat_sweep(tmp_path / "first" / "sweep.json", out=tmp_path / "again", cache=False)
    assert again.matches_record
    assert again.rows == first.rows
