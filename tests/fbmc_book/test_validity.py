import numpy as np
import pytest

from fbmc_book.distributions import (
    MEDIAN,
    PERCENTILES,
    percentile_shift,
    resampled_percentiles,
)
from fbmc_book.variants import with_fixed_layout
from fbmc_lib import Layout, Scenario


@pytest.fixture
def validity(page_code):
    return page_code("figures/validity_map", "setup")


def test_focused_draws_are_unbiased_and_know_their_error(validity):
    # The first AP causes most of the interference, but the reused draws of the second matter too.
    layout = Layout(((0, 60), (0, -110)), ((0, 0), (300, 0)))
    scenario = Scenario(layout=layout, antennas=6, subcarriers=16, spacing_khz=240)
    rows = [
        validity.closed_form_errors(scenario, 30, 0, 64, focused=True, seed=seed)[1]
        for seed in range(40)
    ]
    plain = validity.closed_form_errors(scenario, 30, 0, 1000, seed=99)[1]
    rates, errors = np.array([(row["simulated_rate"], row["stderr"]) for row in rows]).T
    spread = rates.std(ddof=1)
    assert abs(rates.mean() - plain["simulated_rate"]) < 4 * np.hypot(
        spread / len(rows) ** 0.5, plain["stderr"]
    )
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(spread, rel=4 / (2 * len(rows)) ** 0.5)


def test_the_mean_rate_joins_the_map_on_request(validity):
    scenario = with_fixed_layout(Scenario(aps=2, subcarriers=16, combiner="mrc"), seed=0)
    usual = validity.closed_form_errors(scenario, 30, 0, 4)
    exact, ergodic = validity.closed_form_errors(scenario, 30, 0, 4, methods=("exact", "ergodic"))
    assert [row["method"] for row in usual] == ["theory", "exact"] and usual[1] == exact
    assert ergodic["interference"] == pytest.approx(exact["interference"])
    assert ergodic["rate_error"] > exact["rate_error"]


def test_a_shift_from_few_drops_finds_the_median_of_many():
    many, few = np.split(np.random.default_rng(0).normal(5, 1, (1040, 2)), [1000])
    found = resampled_percentiles(many, seed=1) + percentile_shift(1.2 * few, few)
    median, *resampled = found[:, PERCENTILES.index(MEDIAN)]
    assert abs(median - 6) < 4 * np.std(resampled)
    alone = resampled_percentiles(1.2 * few)[1:, PERCENTILES.index(MEDIAN)]
    assert np.std(resampled) < np.std(alone) / 2


def test_a_layout_of_aps_alone_gets_fixed_users():
    own = Layout(((0, 0), (400, 0), (0, 300)), name="masts")
    fixed = with_fixed_layout(Scenario(layout=own, users=2), seed=0)
    assert (fixed.layout.aps, fixed.layout.name, len(fixed.layout.users)) == (own.aps, "masts", 2)
    assert with_fixed_layout(fixed, seed=1) == fixed
