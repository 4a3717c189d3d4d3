"""Joint precoding, and the power that the APs radiate."""

import csv
from pathlib import Path

import numpy as np
import pytest

from fbmc_lib import (
    InputError,
    Layout,
    Paths,
    Scenario,
    Scheme,
    ap_powers,
    arrays,
    ber,
    load_scenario,
    rate,
    user_rates,
)
from fbmc_lib.analysis.rate import Powers, achievable_rate
from fbmc_lib.experiments.link import radiate, run_link
from fbmc_lib.experiments.study import Study
from fbmc_lib.precoding.downlink import make_downlink
from fbmc_lib.precoding.power import noise_power_w

DATA = Path(__file__).parents[1] / "data"
JOINT = {
    "proposed": Scheme("joint", joint=True),
    "single-tap": Scheme("joint", joint=True, taps=1, c1=1),
    "ofdm": Scheme("joint", joint=True, waveform="ofdm"),
}
SITES = Layout(
    [(0, 0), (300, 0), (0, 250), (280, 260), (150, -90), (-80, 120)], [(60, 70), (230, 160)]
)
SMALL = Scenario(layout=SITES, antennas=1, subcarriers=8, spacing_khz=960, ap_power_dbm=30)


@pytest.mark.parametrize("row", list(csv.DictReader((DATA / "joint.csv").read_text().split())))
def test_reference_values(row):
    keys = {key: row[key] for key in ("antennas", "ap_power_dbm", "timing")}
    scenario = load_scenario(layout=DATA / "sites.csv", spacing_khz=120, **keys)
    draws = 32 if row["cp"] and row["antennas"] == "16" else 96
    result = rate(scenario, scheme=JOINT[row["scheme"]], cp=row["cp"] or None, draws=draws)
    expected = [float(row[f"user_{user}"]) for user in range(4)]
    tolerance = 0.3 if row["antennas"] == "2" else 0.15
    assert user_rates(result)[0, :, 0] == pytest.approx(expected, abs=tolerance)


def metered(link, draws, rng):
    """Each AP's power per sample in each draw, on the waveform."""
    symbols = rng.choice([-1.0, 1.0], (len(draws.taps), link.scenario.users, 8, 8))
    return [
        [(abs(radiate(link, ap, taps, sent)[1]) ** 2).sum() / 32 for ap, taps in enumerate(each)]
        for each, sent in zip(link.precoder(draws), symbols, strict=True)
    ]


@pytest.mark.parametrize("name", ["proposed", "ofdm"])
def test_a_power_meter_finds_the_busiest_ap_at_its_limit(name):
    scenario, rng = SMALL.replace(antennas=2), np.random.default_rng(0)
    study = Study(scenario, JOINT[name], None, 1, 1, 0)
    trials = [study.trial(index, 12) for index in range(10)]
    means = np.array([np.mean(metered(t.link, next(t.batches()), rng), axis=0) for t in trials])
    found, error = means.mean(axis=0), means.std(axis=0, ddof=1) / np.sqrt(len(means))
    assert np.all(found < 1 + 4 * error)
    assert abs(found.max() - 1) < 4 * error[found.argmax()]
    stated = ap_powers(rate(scenario, scheme=JOINT[name], draws=1))
    assert stated.shape == (1, 6, 1) and stated.max() == pytest.approx(1)
    assert np.all(abs(stated[0, :, 0] - found) < 4 * np.sqrt(11) * error)
    assert stated.min() < 0.5


@pytest.mark.parametrize(("name", "cp"), [("proposed", None), ("ofdm", 3)])
def test_the_rate_is_that_of_the_sample_level_link(name, cp, monkeypatch):
    monkeypatch.setattr(arrays, "BLOCK_ENTRIES", 1)  # so that the engine works AP by AP
    trial = Study(SMALL, JOINT[name], None, 1, 1, 0).trial(0, 1)
    link, draw = trial.link, next(trial.single_draws())
    units = np.eye(2 * 8 * 24).reshape(-1, 2, 8, 24)
    estimates = np.array([run_link(link, draw, unit, cp or 0)[0, 0, 12] for unit in units])
    signal = (estimates[12 : 14 if cp else 13] ** 2).sum()  # OFDM's receiver knows the phase
    powers = Powers(signal, (estimates**2).sum() - signal)
    expected = achievable_rate(powers, noise_power_w(SMALL)) * 8 / (8 + (cp or 0))
    found = rate(SMALL, scheme=JOINT[name], cp=cp, user=0, draws=1)
    assert found.rate[0] == pytest.approx(expected, abs=0.003)


@pytest.mark.parametrize("waveform", ["fbmc", "ofdm"])
def test_with_one_ap_joint_is_local(waveform):
    scenario = Scenario(aps=1, users=2, antennas=4, subcarriers=16, ap_power_dbm=23)
    local, joint = (
        Scheme("mine", waveform=waveform, combiner=np.linalg.pinv, joint=j) for j in (False, True)
    )
    assert user_rates(rate(scenario, scheme=joint, drops=2)) == pytest.approx(
        user_rates(rate(scenario, scheme=local, drops=2))
    )


@pytest.mark.parametrize("combiner", ["zf", "rzf"])
def test_on_given_paths_with_an_unheard_link_against_the_formula(combiner):
    a = 1e-6 * np.random.default_rng(0).standard_normal((2, 3, 1, 2)).view(complex)
    a[0, 1] = 0
    scenario = Scenario(
        paths=Paths(a, np.full((2, 3, 1), 1e-6)), subcarriers=8, ap_power_dbm=-10, combiner=combiner
    )
    h, noise = a[..., 0, 0], noise_power_w(scenario)
    columns = h.conj().T @ np.linalg.inv(
        h @ h.conj().T + (combiner == "rzf") * 2 * noise / 3e-4 * np.eye(2)
    )
    columns *= np.sqrt([1, 2]) / np.linalg.norm(columns, axis=0)  # the shares' sums
    powers = 1e-4 * abs(h @ columns) ** 2 / (abs(columns) ** 2).sum(axis=1).max()
    wanted = np.diag(powers)
    expected = np.log2(1 + wanted / (powers.sum(axis=1) - wanted + noise))
    assert user_rates(rate(scenario, scheme=JOINT["ofdm"], cp=0))[0, :, 0] == pytest.approx(
        expected
    )


def test_without_a_limit_the_power_is_what_the_snr_takes():
    scenario = Scenario(layout=Layout([(0, 0)], [(1000, 0)]), channel="flat", subcarriers=8)
    found = ap_powers(rate(scenario, scheme="ofdm", method="exact", snr_db=[0, 10]))
    assert found[0, 0] == pytest.approx(
        2 / 15 * 10**14.0715 * noise_power_w(scenario) * np.r_[1, 10]
    )


@pytest.mark.parametrize("run", [rate, ber])
@pytest.mark.parametrize(
    ("changes", "parts", "cause"),
    [
        ({"antennas": 4}, {}, "zf needs more antennas than users, but antennas = 4 and users = 4"),
        ({"users": 17}, {}, "zf needs more antennas than users"),
        ({"ap_power_dbm": 23, "antennas": 1, "combiner": "mrc"}, {}, "antennas of at least 2"),
        ({"ap_power_dbm": 23, "aps": 4, "antennas": 1}, {"joint": True}, "aps × antennas = 4"),
        ({}, {"joint": True}, "joint needs a power limit"),
        ({"ap_power_dbm": 23, "serving_aps": 2}, {"joint": True}, "leave out serving_aps"),
        ({}, {"joint": True, "aligned": True}, "joint cannot go with"),
        ({}, {"joint": True, "precoder": print}, "joint cannot go with"),
        (
            {"ap_power_dbm": 23, "aps": 256, "antennas": 512, "users": 32},
            {"joint": True},
            "GB.*joint",
        ),
    ],
)
def test_refusals(run, changes, parts, cause):
    scenario = Scenario(**changes)
    with pytest.raises(InputError, match=cause):
        run(scenario, scheme=Scheme("mine", **parts))


def test_a_part_of_the_aps_has_no_joint_taps_of_its_own():
    trial = Study(SMALL, JOINT["proposed"], None, 1, 1, 0).trial(0, 1)
    with pytest.raises(InputError, match="need all APs"):
        trial.link.of_aps(slice(2)).precoder(next(trial.batches()).of_aps(slice(2)))
    with pytest.raises(InputError, match="needs antennas"):
        make_downlink(SMALL, trial.drop, "proposed")
