"""A guide may be right or wrong: the estimate is unbiased, and its standard error is honest."""

import importlib
from dataclasses import replace

import numpy as np
import pytest

from fbmc_lib import FbmcWarning, InputError, Layout, Scenario, ber, rate
from fbmc_lib.experiments import rare_errors
from fbmc_lib.experiments.guide import guide_of

SMALL = Scenario(aps=2, users=2, antennas=4, subcarriers=8, spacing_khz=120)
SEEDS = 24
pytestmark = pytest.mark.filterwarnings("ignore:.*very few drops")


@pytest.fixture(params=["right", "wrong"])
def guide(request, monkeypatch):
    def wrong(study, drops):
        right = guide_of(study, drops)
        return replace(
            right, scenario=right.scenario.replace(radius_m=600, channel="EPA", antennas=3)
        )

    if request.param == "wrong":
        for module in (importlib.import_module("fbmc_lib.experiments.rate"), rare_errors):
            monkeypatch.setattr(module, "guide_of", wrong)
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
    plain = ber(SMALL, drops=800, seed=SEEDS, **options)
    runs = [ber(SMALL, drops=12, guide_drops=200, seed=seed, **options) for seed in range(SEEDS)]
    check([r.ber for r in runs], [r.stderr for r in runs], plain.ber, plain.stderr)
    # Where plain sampling converges, it is kept.
    assert runs[0].ber[0] == ber(SMALL, drops=12, **options).ber[0]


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
    options = {"scheme": "ofdm", "qam": 16, "ebn0_db": 14, "drops": 60}
    lowest, usual = ber(SMALL, cp="ber", **options), ber(SMALL, **options)
    assert lowest.cp > usual.cp
    assert usual.ber - lowest.ber > 2 * np.hypot(usual.stderr, lowest.stderr)


def test_a_plain_run_warns_of_errors_from_few_drops():
    with pytest.warns(FbmcWarning, match=r"at 30 dB, very few drops .* --guide-drops"):
        ber(SMALL, qam=16, ebn0_db=[-10, 30], drops=32)


def test_where_a_guide_has_no_place():
    with pytest.raises(InputError, match="raise drops"):
        rate(SMALL, method="exact", guide_drops=100)
    fixed = SMALL.replace(layout=Layout([(0, 0)], [(99, 0)]))
    assert rate(fixed, draws=2, guide_drops=100).guide_drops is None
