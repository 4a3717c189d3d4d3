"""A reader's own path loss reaches everything that uses the gains."""

import pickle

import numpy as np
import pytest

from fbmc_lib import (
    InputError,
    Layout,
    Paths,
    Scenario,
    Scheme,
    ap_powers,
    ber,
    rate,
    repeat_sweep,
    sweep,
    user_rates,
)
from fbmc_lib.precoding.power import noise_power_w, watts

SMALL = Scenario(aps=3, users=3, antennas=12, subcarriers=16, spacing_khz=240)
LIMITED = SMALL.replace(ap_power_dbm=23, power_control="fractional", serving_aps=2, timing="centre")
ONE_LINK = SMALL.replace(layout=Layout([(0, 0)], [(300, 0)]), channel="flat", ap_power_dbm=23)


def plain(scenario, drop, rng):
    return -10 * np.log10(drop.gains)


def weaker(scenario, drop, rng):
    return plain(scenario, drop, rng) + 9


def shadowed(scenario, drop, rng):
    return plain(scenario, drop, rng) + 8 * rng.standard_normal(drop.gains.shape)


def mirrored(scenario, drop, rng):
    """The far links become the strong ones."""
    return 240 - plain(scenario, drop, rng)


@pytest.mark.parametrize("scheme", ["proposed", "ofdm"])
@pytest.mark.parametrize(
    "options",
    [{}, {"method": "exact"}, {"method": "ergodic"}, {"guide_drops": 20}],
    ids=["simulation", "exact", "ergodic", "guided"],
)
def test_the_librarys_law_changes_nothing_and_9_db_more_is_9_db_less_power(scheme, options):
    options = options | {"scheme": scheme, "drops": 3}
    for law, dbm in ((plain, 23), (weaker, 14)):
        own = rate(LIMITED, path_loss=law, **options)
        keyed = rate(LIMITED.replace(ap_power_dbm=dbm), **options)
        np.testing.assert_allclose([own.rate, own.stderr], [keyed.rate, keyed.stderr], rtol=1e-7)
    np.testing.assert_allclose(user_rates(own), user_rates(keyed), rtol=1e-7)
    np.testing.assert_allclose(ap_powers(own), 10**0.9 * ap_powers(keyed))


def test_without_a_limit_9_db_more_costs_9_db_of_power():
    own, usual = (rate(SMALL, method="exact", drops=3, path_loss=law) for law in (weaker, None))
    np.testing.assert_allclose(own.rate, usual.rate)
    np.testing.assert_allclose(ap_powers(own), 10**0.9 * ap_powers(usual))


@pytest.mark.parametrize("options", [{}, {"guide_drops": 50}, {"scheme": "ofdm"}])
def test_bit_errors_follow_it_too(options):
    options = options | {"drops": 3, "qam": 16, "method": "semi-analytic"}
    own = ber(LIMITED, path_loss=weaker, **options)
    np.testing.assert_allclose(own.ber, ber(LIMITED.replace(ap_power_dbm=14), **options).ber)
    assert own.ber > 0


@pytest.mark.parametrize("method", ["simulation", "exact"])
def test_shares_and_the_choice_of_aps_follow_the_new_gains(method):
    def by_hand(scenario, gains):
        assert np.array_equal(gains, 10 ** (-losses.pop(0) / 10))
        claims = np.sqrt(gains) * (gains > gains.min(axis=0))
        return claims / np.maximum(claims.sum(axis=1, keepdims=True), 1e-300)

    def noted(scenario, drop, rng):
        losses.append(mirrored(scenario, drop, rng))
        return losses[-1]

    losses, options = [], {"method": method, "drops": 4}
    own = rate(LIMITED, scheme=Scheme("mine", shares=by_hand), path_loss=noted, **options)
    np.testing.assert_allclose(own.rate, rate(LIMITED, path_loss=mirrored, **options).rate)


def test_each_drop_gets_numbers_that_only_the_seed_and_the_drop_decide():
    def numbers(**options):
        def law(scenario, drop, rng):
            seen.append((rng.random(), *drop.user_positions.ravel()))
            return plain(scenario, drop, rng)

        seen = []
        rate(LIMITED, path_loss=law, drops=3, **options)
        return list(dict.fromkeys(seen))  # the check before the run makes the first drop too

    first = numbers()
    assert len(first) == len({each[0] for each in first}) == 3
    assert first == numbers(scheme="ofdm", draws=1) == numbers(method="exact")
    assert first[0][0] != numbers(seed=1)[0][0]


@pytest.mark.parametrize("method", ["simulation", "exact"])
def test_each_drop_of_a_fixed_layout_is_a_sample_of_the_shadowing(method):
    def law(scenario, drop, rng):
        return 110 + 8 * rng.standard_normal((1, 1))

    result = rate(ONE_LINK, path_loss=law, method=method)
    normal, weights = np.polynomial.hermite_e.hermegauss(40)
    snr = 11 * watts(23) / noise_power_w(ONE_LINK) * 10 ** (-(110 + 8 * normal) / 10)
    assert result.drops == len(user_rates(result)) == 200
    assert 0 < abs(result.rate - np.average(np.log2(1 + snr), weights=weights)) < 4 * result.stderr


def test_a_fading_meets_the_new_gains_and_edits_to_the_drop_have_no_effect():
    def spoil(drop):
        drop.offsets[:], drop.gains[:], drop.offset_errors[:] = 500, 1, 3

    def loss(scenario, drop, rng):
        spoil(drop)
        return np.full(drop.gains.shape, 110)

    def fading(scenario, drop, taps, rng):
        np.testing.assert_allclose(drop.gains, 1e-11)
        assert 0.5e-11 < (abs(taps) ** 2).sum(axis=2).mean() < 2e-11
        spoil(drop)
        return taps, taps

    spoilt = rate(SMALL, drops=2, path_loss=loss, fading=fading)
    careful = rate(SMALL, drops=2, path_loss=lambda *_: np.full((3, 3), 110))
    np.testing.assert_allclose(spoilt.rate, careful.rate)


@pytest.mark.parametrize("method", ["simulation", "exact"])
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (np.negative, "looks like a gain"),
        (lambda loss: 10 ** (-loss / 10), "looks like a gain"),
        (lambda loss: 10 ** (loss / 10), "looks like a ratio"),
        (lambda loss: loss * np.inf, "NaN or infinity"),
        (lambda loss: loss + 1j, "complex"),
        (lambda loss: loss[0], r"shape \(3,\).*\(aps, users\)"),
    ],
)
def test_what_is_no_loss_in_db_is_refused_by_name(change, message, method):
    def my_law(*arguments):
        return change(plain(*arguments))

    with pytest.raises(InputError, match=f"path_loss, my_law, .*{message}"):
        rate(SMALL, path_loss=my_law, method=method, drops=1)


def test_what_cannot_go_with_it_is_refused():
    with pytest.raises(InputError, match="shadowing_db cannot go with path_loss"):
        rate(SMALL.replace(shadowing_db=8), path_loss=plain)
    with pytest.raises(InputError, match="path_loss cannot go with paths"):
        ber(Scenario(paths=Paths([[[[1e-5], [2e-5]]]], [[[1e-6]]])), path_loss=plain)
    with pytest.raises(InputError, match="path_loss should be a function"):
        rate(path_loss=3.76)


def test_it_reaches_workers_and_is_never_cached(tmp_path, monkeypatch):
    monkeypatch.setenv("FBMC_CACHE_DIR", str(tmp_path))
    here, there = (rate(LIMITED, path_loss=shadowed, drops=24, jobs=jobs) for jobs in (1, 2))
    np.testing.assert_array_equal(here.rate, there.rate)
    assert not list(tmp_path.rglob("*.chunk"))


def test_a_result_pickled_without_the_field_still_gives_its_users_rates():
    result = rate(SMALL, drops=2)
    del vars(result)["path_loss"]
    np.testing.assert_allclose(
        user_rates(pickle.loads(pickle.dumps(result))).mean((0, 1)), result.rate
    )


def test_a_record_names_it_and_a_repeat_is_given_it_again(tmp_path, no_plot):
    done = sweep(LIMITED, {"aps": [2, 3]}, path_loss=shadowed, drops=2, out=tmp_path)
    assert {row["path_loss"] for row in done.rows} == {"shadowed"}
    record = tmp_path / "sweep.json"
    with pytest.raises(InputError, match=r"path_loss 'shadowed'.*--path-loss FILE"):
        repeat_sweep(record, out=None)
    assert repeat_sweep(record, path_loss=lambda *given: shadowed(*given), out=None).matches_record
    other = repeat_sweep(record, path_loss=plain, out=None)
    assert not other.matches_record and "path_loss" in other.notes[0]
