"""A guide may be right or wrong: the estimate is unbiased, and its standard error is honest."""

from dataclasses import replace

import numpy as np
import pytest

from fbmc_lib import InputError, Layout, Scenario, ber, rate
from fbmc_lib.experiments import rare_errors
from fbmc_lib.experiments.guide import guide_of
from fbmc_lib.experiments.results import result_rows
from fbmc_lib.waveform.qam import awgn_ber

SMALL = Scenario(aps=2, users=2, antennas=4, subcarriers=8, spacing_khz=120)
SEEDS = 24


@pytest.fixture(params=["right", "wrong"])
def guide(request, monkeypatch):
    def wrong(study, drops):
        right = guide_of(study, drops)
        return replace(
            right, scenario=right.scenario.replace(radius_m=600, channel="EPA", antennas=3)
        )

    if request.param == "wrong":
        for module in ("rate", "guide", "rare_errors"):
            monkeypatch.setattr(f"fbmc_lib.experiments.{module}.guide_of", wrong)
    return request.param


def check(estimates, errors, plain, plain_error):
    stated = np.sqrt(np.mean(np.square(errors), axis=0))
    gap = np.mean(estimates, axis=0) - plain
    assert np.all(abs(gap) < 4 * np.hypot(stated / np.sqrt(SEEDS), plain_error))
    spread = np.std(estimates, axis=0, ddof=1)
    assert np.all(abs(spread / stated - 1) < 4 / np.sqrt(2 * (SEEDS - 1)))
    return stated


@pytest.mark.parametrize(("scheme", "cp"), [("proposed", None), ("ofdm", 2)])
def test_the_control_variate(guide, scheme, cp):
    options = {"scheme": scheme, "cp": cp, "snr_db": [30], "draws": 1}
    plain = rate(SMALL, drops=600, seed=SEEDS, **options)
    runs = [rate(SMALL, drops=12, guide_drops=300, seed=seed, **options) for seed in range(SEEDS)]
    stated = check([r.rate for r in runs], [r.stderr for r in runs], plain.rate, plain.stderr)
    if guide == "right":
        assert stated < 0.6 * plain.stderr * np.sqrt(600 / 12)


def test_the_choice_of_drops(guide):
    options = {"qam": 16, "ebn0_db": [-10, 20]}
    plain = ber(SMALL, drops=800, guide_drops=0, seed=SEEDS, **options)
    runs = [ber(SMALL, drops=12, guide_drops=200, seed=seed, **options) for seed in range(SEEDS)]
    estimates = [np.where(r.upper_bound, 0, r.ber) for r in runs]
    check(estimates, np.nan_to_num([r.stderr for r in runs]), plain.ber, plain.stderr)
    # Where plain sampling converges, it is kept.
    assert runs[0].ber[0] == ber(SMALL, drops=12, guide_drops=0, **options).ber[0]


@pytest.mark.parametrize(("pool", "count"), [(50, 400), (400, 400), (5000, 50)])
def test_the_weighted_standard_error_counts_the_pool_too(pool, count):
    rng, found = np.random.default_rng(0), []
    for _ in range(400):
        true = rng.exponential(size=pool)
        chances = 0.9 * true**2 / (true**2).sum() + 0.1 / pool
        picks = rng.choice(pool, count, p=chances)
        values = true[picks, None] * rng.uniform(0, 2, (count, 1))
        found.append(np.ravel(rare_errors.weighted_mean(values, picks, chances)))
    means, errors = np.transpose(found)
    assert abs(means.mean() - 1) < 4 * means.std() / np.sqrt(400)
    assert means.std() / np.sqrt(np.mean(errors**2)) == pytest.approx(1, abs=4 / np.sqrt(800))


def test_the_cp_for_the_lowest_ber_beats_the_one_for_the_best_rate():
    options = {"scheme": "ofdm", "qam": 16, "ebn0_db": 14, "drops": 60, "method": "semi-analytic"}
    lowest, usual = ber(SMALL, cp="ber", **options), ber(SMALL, **options)
    assert lowest.cp > usual.cp
    assert usual.ber - lowest.ber > 2 * np.hypot(usual.stderr, lowest.stderr)


def test_the_default_finds_a_floor_that_the_drops_as_they_come_miss():
    options = {"qam": 4, "ebn0_db": 40, "drops": 16}
    scenario = SMALL.replace(antennas=8, spacing_khz=60, subcarriers=16)
    plain, usual = ber(scenario, guide_drops=0, **options), ber(scenario, **options)
    longer = ber(scenario, seed=1, **options | {"drops": 100})
    assert plain.upper_bound.all() and "without the guide" in plain.notes[-1]
    assert usual.guide_drops and not usual.upper_bound.any()
    assert abs(usual.ber - longer.ber) < 4 * np.hypot(usual.stderr, longer.stderr)


def test_a_guide_that_is_blind_to_the_errors_costs_little_precision():
    scenario, options = SMALL.replace(offset_error_samples=0.9), {"qam": 16, "ebn0_db": 20}
    usual = ber(scenario, **options)
    trusting = ber(scenario, guide_drops=usual.guide_drops, **options)
    plain = ber(scenario, guide_drops=0, **options)
    assert usual.stderr < trusting.stderr
    assert abs(usual.ber - plain.ber) < 4 * np.hypot(usual.stderr, plain.stderr)


def test_a_point_with_no_error_is_an_upper_bound():
    fixed = SMALL.replace(layout=Layout([(0, 0)], [(99, 0)]), channel="flat")
    result = ber(fixed, ebn0_db=[0, 12], draws=4)
    assert result.upper_bound.tolist() == [False, True] and np.isnan(result.stderr[1])
    # So many errors are expected that 5% of runs would see none.
    assert np.exp(-result.ber[1] * result.bits) == pytest.approx(0.05, abs=0.001)
    assert result.ber[1] > awgn_ber(12, 4)
    assert [row["upper_bound"] for row in result_rows(result)] == [False, True]
    assert f"< {result.ber[1]:.1e}" in repr(result)


def test_where_a_guide_has_no_place():
    with pytest.raises(InputError, match="raise drops"):
        rate(SMALL, method="exact", guide_drops=100)
    fixed = SMALL.replace(layout=Layout([(0, 0)], [(99, 0)]))
    assert rate(fixed, draws=2, guide_drops=100).guide_drops is None
