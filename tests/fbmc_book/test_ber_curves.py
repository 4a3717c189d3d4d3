import numpy as np
import pytest

from fbmc_lib import InputError, Scenario, ber

SMALL = Scenario(aps=2, users=2, antennas=6, subcarriers=16, spacing_khz=480)
RUN = {"pool": 2000, "draws": 1, "seed": 0, "jobs": 1}


@pytest.fixture
def page(page_code):
    return page_code("figures/ber", "setup")


@pytest.mark.parametrize("scheme", ["conventional", "ofdm"])
def test_a_curve_agrees_with_plain_sampling_of_other_drops(page, scheme):
    (found,) = page.ber_curves(SMALL, scheme, {16: [-2, 2]}, drops={16: 24}, **RUN)
    for n, level in enumerate(found.ebn0_db):
        options = {"scheme": scheme, "cp": None if found.cp is None else int(found.cp[n])}
        plain = ber(SMALL, qam=16, ebn0_db=level, drops=200, seed=1, **options)
        assert abs(found.ber[n] - plain.ber[0]) < 4 * np.hypot(found.stderr[n], plain.stderr[0])
        assert found.stderr[n] < 0.1 * found.ber[n]


@pytest.mark.parametrize("tail_missed_by", [1, 3])
def test_the_mean_is_unbiased_and_its_bar_holds_it(page, tail_missed_by):
    """A slope, to which rare drops add as much again. The truth is known, and each pool is new."""
    rng, runs = np.random.default_rng(0), []
    for _ in range(400):
        tail = rng.random((5000, 1)) ** 199 * 200  # its mean is 1
        guesses = 1 + tail / tail_missed_by
        chances = page.pick_chances(tail)
        picks = page.spread_picks(chances, 32, rng)
        found = 1 + tail[picks] * rng.gamma(4, 1 / 4, (32, 1))  # the fading
        runs.append(page.corrected_mean(found, guesses, picks, chances))
    mean, stderr = np.array(runs)[..., 0].T
    assert abs(mean.mean() - 2) < 4 * mean.std() / np.sqrt(len(runs))
    assert np.mean(abs(mean - 2) < 2 * stderr) > 0.95 - 4 * np.sqrt(0.05 * 0.95 / len(runs))
    assert stderr.mean() < 1.5 * mean.std()


def test_a_guess_that_is_far_too_high_gives_no_negative_ber(page):
    guesses, chances = np.array([[0.0], [1.0]]), np.array([0.9, 0.1])
    mean, _ = page.corrected_mean(np.full((2, 1), 0.01), guesses, np.array([1, 1]), chances)
    assert mean == pytest.approx(0.05)


def test_a_power_limit_is_refused_since_it_sets_the_level(page):
    with pytest.raises(InputError, match="ebn0_db cannot go with ap_power_dbm"):
        next(
            page.ber_curves(
                SMALL.replace(ap_power_dbm=20), "proposed", {4: [0]}, drops={4: 2}, **RUN
            )
        )
