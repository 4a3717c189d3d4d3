"""The closed forms and the fast paths that go past the paper, each against a slower witness."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from fbmc_lib import Layout, Scenario, load_scenario, rate, user_rates
from fbmc_lib.analysis.closed_form import expected_budget
from fbmc_lib.analysis.coupling import neighbourhood
from fbmc_lib.analysis.equivalent_channel import equivalent_channel, simulated_reception
from fbmc_lib.analysis.kernels import fbmc_tables, ofdm_by_delay, ofdm_moments
from fbmc_lib.analysis.kernels.ofdm_moments import ofdm_expected_reception
from fbmc_lib.analysis.kernels.wanted_gain import wanted_gains
from fbmc_lib.analysis.ofdm_channel import ofdm_equivalent_channel, ofdm_neighbourhood
from fbmc_lib.analysis.ofdm_powers import ofdm_powers
from fbmc_lib.analysis.rate import ACCOUNTINGS, achievable_rate
from fbmc_lib.experiments.link import mean_wanted_gain
from fbmc_lib.experiments.study import Study

DATA = Path(__file__).parents[1] / "data"
REFERENCE = list(csv.DictReader((DATA / "beyond.csv").read_text().splitlines()))
SMALL = Scenario(aps=3, users=2, antennas=6, subcarriers=16, spacing_khz=240)
MOVING = {"doppler_hz": 1e4, "csi_age_us": 8, "ap_frequency_error_hz": 6e3, "csi_nmse": 0.05}
OFDM_CASES = [
    {"timing": "centre"},
    {"timing": "centre", "radius_m": 3000, "ap_power_dbm": 23, "combiner": "mrc"},
    {"radius_m": 3000, **MOVING},
    {"timing": "centre", "ap_phase_error_deg": 25, **MOVING},
    {"ap_phase_error_deg": 25, "csi_nmse": 0.2, "combiner": "mrc"},
]


def study_of(changes, scheme, drops=1):
    return Study(SMALL.replace(**changes), scheme, None, drops, 1, seed=3)


@pytest.mark.parametrize("row", REFERENCE, ids=lambda row: "-".join(list(row.values())[:8]))
def test_reference_values(row):
    keys = ("spacing_khz", "timing", "prototype", "csi_nmse", "doppler_hz", "csi_age_us")
    scenario = load_scenario(layout=DATA / "sites.csv", **{k: row[k] for k in keys if row[k]})
    cp = int(row["cp"]) if row["cp"] else None
    result = rate(scenario, scheme=row["scheme"], method="exact", user=0, cp=cp)
    link = Study(scenario, row["scheme"], 0, 1, 1, 0).trial(0, 1).link
    found = mean_wanted_gain(link, cp or 0)[0], result.signal, result.interference
    expected = [float(row[name]) for name in ("mean_gain", "signal", "interference")]
    assert found == pytest.approx(expected, rel=0.002)


@pytest.mark.parametrize("scheme", ["proposed", "single-tap", "aligned"])
@pytest.mark.parametrize(
    ("method", "changes"),
    [
        ("theory", {"taps": 5, "radius_m": 2500}),
        ("theory", {"combiner": "mrc", "timing": "centre", "serving_aps": 2}),
        ("exact", {"ap_power_dbm": 23, "power_control": "fractional", "shadowing_db": 8}),
        ("exact", {"timing": "centre", "receiver": "statistical", **MOVING}),
        ("exact", {"layout": Layout([(0, 0), (900, 0), (0, 700)], ap_heights_m=(9, 30, 9))}),
    ],
)
@pytest.mark.filterwarnings("ignore:the paper's closed form")
def test_tables_give_each_drops_own_closed_form(scheme, method, changes):
    study = study_of(changes, scheme, drops=5)
    level = {} if study.scenario.ap_power_dbm else {"snr_db": 30}
    for accounting in ACCOUNTINGS[: 1 if "receiver" in changes else 2]:
        options = {"method": method, "accounting": accounting, "drops": 5, "seed": 3}
        result = rate(study.scenario, scheme=scheme, **options, **level)
        noise = 10 ** (-result.snr_db[0] / 10) * (1 if level else 10**2.3 / 1e3)
        budgets = [expected_budget(study.trial(i, 1).link, method)[accounting] for i in range(5)]
        expected = [achievable_rate(budget, noise) for budget in budgets]
        np.testing.assert_allclose(user_rates(result)[..., 0], expected, rtol=1e-9)


def test_a_table_stays_bounded_and_gives_the_same(monkeypatch):
    link = study_of({"radius_m": 4000}, "aligned").links(range(20))
    whole = fbmc_tables.tabulated_reception(link, "exact", [0, 1])["coherent"]
    fbmc_tables._table.cache_clear()
    monkeypatch.setattr(fbmc_tables, "KEPT_BYTES", 1)
    monkeypatch.setattr(fbmc_tables, "_LONGEST_PAGED", 1)
    bounded = fbmc_tables.tabulated_reception(link, "exact", [0, 1])["coherent"]
    assert len(fbmc_tables._table(link.scenario, link.design, "exact").pages) == 1
    fbmc_tables._table.cache_clear()
    np.testing.assert_allclose(bounded.interference, whole.interference, rtol=1e-9)


@pytest.mark.parametrize("scheme", ["proposed", "aligned"])
@pytest.mark.parametrize(
    "changes",
    [
        {"timing": "centre", "prototype": "hermite", "csi_nmse": 0.2},
        {"ap_phase_error_deg": 30, "combiner": "mrc", "csi_nmse": 0.2},
        {"ap_frequency_error_hz": 1e4, "csi_age_us": 10},
        {"ap_phase_error_deg": 15, "combiner": "mrc", **MOVING},
    ],
)
def test_fbmc_exact_moments_against_simulation(scheme, changes):
    trial = study_of(changes, scheme).trial(0, 1500)
    found = [simulated_reception(trial.link, batch) for batch in trial.batches()]
    for name, exact in expected_budget(trial.link, "exact").items():
        for key in ("signal", "interference"):
            samples = np.concatenate([getattr(batch[name], key) for batch in found])
            error = samples.std(axis=0) / np.sqrt(len(samples))
            assert np.all(abs(samples.mean(axis=0) - getattr(exact, key)) < 4 * error)


@pytest.mark.parametrize("scheme", ["ofdm", "ofdm-aligned"])
@pytest.mark.parametrize("changes", OFDM_CASES)
def test_ofdm_exact_moments_against_simulation(scheme, changes, monkeypatch):
    study, cps = study_of(changes, scheme), np.array([0, 7, 20])
    trial = study.trial(0, 200)
    found = [ofdm_powers(trial.link, draw, cps) for draw in trial.single_draws()]
    exact = ofdm_expected_reception(study.links(range(2)), cps, [0, 1], ACCOUNTINGS)
    monkeypatch.setattr(ofdm_moments, "BLOCK_ENTRIES", 1)
    direct = ofdm_expected_reception(study.links(range(2)), cps, [0, 1], ACCOUNTINGS)
    for name in ACCOUNTINGS:
        for key in ("signal", "interference", "gain"):
            samples = np.array([getattr(draw[name], key) for draw in found])
            error, value = samples.std(axis=0) / np.sqrt(len(samples)), getattr(exact[name], key)
            assert np.all(
                abs(samples.mean(axis=0) - value[0]) < 4 * error + 1e-9 * abs(value).max()
            )
            np.testing.assert_allclose(
                getattr(direct[name], key), value, atol=1e-9 * abs(value).max()
            )


@pytest.mark.parametrize("scheme", ["ofdm", "ofdm-aligned"])
@pytest.mark.parametrize("changes", OFDM_CASES)
def test_every_way_to_ofdms_powers_gives_the_plain_sum(scheme, changes):
    trial, cps, subcarrier = study_of(changes, scheme).trial(0, 1), np.array([0, 3, 11, 40]), 5
    link, draw = trial.link, next(trial.single_draws())
    gains = wanted_gains(link, draw, np.array([subcarrier]), cps)[..., 0]
    for name in ACCOUNTINGS:
        band = ofdm_by_delay.band_reception(link, draw, cps, name)
        ways = [
            ofdm_powers(link, draw, cps, subcarrier)[name],
            ofdm_by_delay.moving_reception(link, draw, cps, subcarrier, name),
            replace(band, **{key: value[subcarrier] for key, value in vars(band).items()}),
        ]
        for index, cp in enumerate(cps):
            z, around = (
                ofdm_equivalent_channel(link, draw, cp, subcarrier),
                ofdm_neighbourhood(link, cp),
            )
            powers = (abs(z) ** 2).sum(axis=0) if name == "paper" else abs(z.sum(axis=0)) ** 2
            wanted = ([0, 1], [0, 1], -around.subcarriers[0], -around.slots[0])
            expected = powers[wanted], powers.sum(axis=(1, 2, 3)), z.sum(axis=0)[wanted]
            for way in ways:
                found = way.signal, way.signal + way.interference, way.gain
                for value, true in zip(found, expected, strict=True):
                    np.testing.assert_allclose(value[index], true, atol=1e-9 * abs(true).max())
            np.testing.assert_allclose(gains[index], expected[2], atol=1e-9 * abs(gains).max())


def test_the_whole_band_at_once_equals_each_subcarrier():
    trial = study_of({"offset_error_samples": 0.5, **MOVING}, "aligned").trial(0, 2)
    link, draws, band = trial.link, next(trial.batches()), np.arange(3, 8)
    around = neighbourhood(link, 2)
    each = [equivalent_channel(link, draws, around, m) for m in band]
    z = equivalent_channel(link, draws, around, band)
    np.testing.assert_allclose(z, np.stack(each, axis=1), atol=1e-12)
    wanted = np.einsum("dmkvv->dvm", z[..., 2, -around.slots[0]])
    np.testing.assert_allclose(wanted_gains(link, draws, band, np.array([0]))[:, 0], wanted)


@pytest.mark.parametrize("cp", [0, 4, 15])
def test_the_centred_window_holds_the_most_power_that_any_can(cp):
    link = study_of({"timing": "centre", "aps": 6, "ap_power_dbm": 23}, "ofdm").trial(0, 1).link
    for user, start in enumerate(link.windows(np.array([cp]))[:, 0]):
        delays = link.offsets[:, user, None] + link.profile.delays
        powers = np.outer(link.gains[:, user], link.profile.powers)
        inside = [powers[(delays >= t) & (delays <= t + cp)].sum() for t in range(60)]
        assert inside[start] == pytest.approx(max(inside), rel=1e-8, abs=0)
