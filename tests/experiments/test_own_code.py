"""A reader's shares and fading, and the doubts that guard against a false win."""

import itertools
import warnings
from dataclasses import replace

import numpy as np
import pytest

from fbmc_lib import (
    InputError,
    Layout,
    Scenario,
    Scheme,
    ap_powers,
    ber,
    rate,
    user_rates,
)
from fbmc_lib.channel.sampling import complex_normal
from fbmc_lib.experiments.study import Study
from fbmc_lib.precoding.power import noise_power_w, stream_power, watts
from fbmc_lib.precoding.schemes import as_scheme

SMALL = Scenario(aps=3, users=2, antennas=6, subcarriers=16, spacing_khz=240)
LIMITED = SMALL.replace(ap_power_dbm=23, timing="centre")
CALLS = itertools.count(1)
SITES = Layout([(0, 0), (250, 0), (0, 200)], [(60, 50), (170, 90), (40, 140)])


def fractional(scenario, gains):
    return gains**0.5 / (gains**0.5).sum(axis=1, keepdims=True)


def strongest(scenario, gains):
    served = gains == gains.max(axis=0)
    return served / np.maximum(served.sum(axis=1, keepdims=True), 1)


def perfect(scenario, drop, taps, rng):
    return taps, taps


def noisy(scenario, drop, taps, rng):
    return taps, taps + 1e-7 * complex_normal(taps.shape, rng)


@pytest.mark.parametrize("method", ["simulation", "exact", "ergodic"])
@pytest.mark.parametrize(("name", "waveform"), [("proposed", "fbmc"), ("ofdm", "ofdm")])
@pytest.mark.parametrize(
    ("shares", "keys"),
    [(fractional, {"power_control": "fractional"}), (strongest, {"serving_aps": 1})],
)
def test_shares_that_copy_a_key_give_its_rates(shares, keys, name, waveform, method):
    own = rate(
        LIMITED, scheme=Scheme("mine", waveform=waveform, shares=shares), method=method, drops=3
    )
    keyed = rate(LIMITED.replace(**keys), scheme=name, method=method, drops=3)
    np.testing.assert_allclose(user_rates(own), user_rates(keyed))
    np.testing.assert_allclose(ap_powers(own), ap_powers(keyed))


def test_an_ap_radiates_the_sum_of_its_shares():
    half = Scheme("half", shares=lambda scenario, gains: np.full(gains.shape, 0.25))
    assert ap_powers(rate(LIMITED, scheme=half, drops=2)) == pytest.approx(watts(23) / 2)


@pytest.mark.parametrize(
    ("shares", "cause"),
    [
        (lambda scenario, gains: gains / gains, "at most 1.*largest sum 2"),
        (lambda scenario, gains: -gains, "not negative"),
        (lambda scenario, gains: gains.T, r"shares of mine, <lambda>, returned shape \(2, 3\)"),
    ],
)
def test_wrong_shares_are_named(shares, cause):
    with pytest.raises(InputError, match=cause):
        rate(LIMITED, scheme=Scheme("mine", shares=shares), method="exact", drops=2)
    with pytest.raises(InputError, match="shares needs a power limit"):
        rate(SMALL, scheme=Scheme("mine", shares=shares))


def test_a_power_function_gets_one_drop_in_the_closed_forms_too():
    def power(link):
        assert link.gains.shape == (3, 2)
        return stream_power(link.scenario, link.grid, link.gains, link.compensation)

    own, plain = (
        rate(LIMITED, scheme=s, method="exact", drops=5)
        for s in (Scheme("mine", power=power), "proposed")
    )
    assert own.rate == pytest.approx(plain.rate)


@pytest.mark.parametrize("scheme", ["proposed", "ofdm"])
def test_a_fading_that_changes_nothing_gives_the_plain_rate(scheme):
    def both(scenario):
        return [
            user_rates(rate(scenario, scheme=scheme, drops=8, fading=f)) for f in (perfect, None)
        ]

    np.testing.assert_allclose(*both(SMALL.replace(ap_phase_error_deg=10)))
    gaps = np.subtract(*both(LIMITED)).mean(axis=1)
    assert 0 < abs(gaps.mean()) < 4 * gaps.std(ddof=1) / np.sqrt(8)


def test_the_ber_divides_by_the_gain_through_the_fading():
    def weaker(scenario, drop, taps, rng):
        assert drop.ap_positions.shape == (3, 2) and taps.shape[1::2] == (3, 2)
        return taps / 10, taps

    options = {"method": "semi-analytic", "qam": 16, "drops": 1, "guide_drops": 0}
    found = ber(SMALL, fading=weaker, ebn0_db=15, **options)
    assert found.ber == pytest.approx(ber(SMALL, fading=perfect, ebn0_db=-5, **options).ber)


def test_contaminated_pilots_meet_the_hardening_bound():
    scenario = Scenario(
        layout=SITES,
        antennas=4,
        subcarriers=4,
        channel="flat",
        ap_power_dbm=10,
        receiver="statistical",
    )
    noise, pilot_w, same = (
        noise_power_w(scenario),
        0.01,
        np.array([[1, 1, 0], [1, 1, 0], [0, 0, 1]]),
    )

    def pilots(scenario, drop, taps, rng):
        heard = same @ taps + same @ (
            complex_normal(taps.shape, rng, noise / pilot_w) / np.sqrt(same.sum(0))[:, None]
        )
        return taps, heard * (drop.gains / (drop.gains @ same + noise / pilot_w))[:, None, :, None]

    scheme = Scheme("conjugate", waveform="ofdm", combiner=lambda h: h.conj().mT)
    beta = Study(scenario, as_scheme(scheme), None, 1, 1, 0).trial(0, 1).drop.gains
    gamma, rho = beta**2 / (beta @ same + noise / pilot_w), watts(10) / 3
    coherent = 4 * np.sqrt(rho * gamma).sum(axis=0) ** 2
    sinr = coherent / (3 * rho * beta.sum(axis=0) + (same.sum(axis=0) - 1) * coherent + noise)
    found = rate(scenario, scheme=scheme, fading=pilots, cp=0, drops=8, draws=150)
    assert abs(found.rate[0] - np.log2(1 + sinr).mean()) < 4 * found.stderr[0] < 0.2


def test_workers_give_the_same_and_no_cache_serves_an_older_fading():
    strength = [1]

    def changing(scenario, drop, taps, rng):
        return strength[0] * taps, noisy(scenario, drop, taps, rng)[1]

    options = {"scenario": SMALL, "fading": changing, "snr_db": 0, "drops": 12}
    before = rate(**options)
    assert rate(jobs=2, **options).rate == before.rate
    strength[0] = 0.1
    assert rate(**options).rate < before.rate / 2
    with pytest.raises(InputError, match="no longer gives the same"):
        user_rates(replace(before, samples=None))


@pytest.mark.parametrize(
    ("changes", "options", "cause"),
    [
        ({}, {"fading": lambda s, d, taps, r: taps}, "the fading, <lambda>, returned shape"),
        ({}, {"fading": lambda taps: taps}, "the fading, <lambda>, raised TypeError"),
        ({}, {"fading": lambda s, d, h, r: (h, h[..., [0, 0], :] * [[1], [0.3]])}, "parallel"),
        ({}, {"fading": "rician"}, "fading should be a function"),
        ({}, {"fading": perfect, "method": "ergodic"}, "no form for a fading of your own"),
        ({"csi_nmse": 0.1}, {"fading": perfect}, "csi_nmse cannot go with fading"),
        ({"doppler_hz": 5}, {"fading": perfect}, "doppler_hz cannot go with fading"),
    ],
)
def test_a_fadings_faults_are_named(changes, options, cause):
    with pytest.raises(InputError, match=cause):
        rate(SMALL.replace(**changes), drops=1, **options)


def by_subcarriers_norm(ap, subcarriers):
    taps = np.linalg.pinv(ap.response(2 * np.pi * subcarriers / 16))[:, None]
    return taps / np.linalg.norm(taps)


@pytest.mark.parametrize("run", [rate, ber])
@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        ({"combiner": lambda h: h.conj().mT / np.linalg.norm(h)}, "a batch than for its members"),
        ({"precoder": by_subcarriers_norm, "taps": 1}, "a batch than for its members"),
        (
            {"combiner": lambda h: h.conj().mT * next(CALLS)},
            "two answers",
        ),
        ({"combiner": lambda h: np.linalg.pinv(h) * [1, 0]}, "leaves a stream silent"),
    ],
)
def test_a_false_win_is_refused(run, parts, cause):
    with pytest.raises(InputError, match=cause):
        run(LIMITED, scheme=Scheme("mine", **parts), drops=1)


def test_sound_functions_pass():
    scheme = Scheme("mine", combiner=np.linalg.pinv, shares=strongest)
    with warnings.catch_warnings(action="error"):
        result = rate(LIMITED, scheme=scheme, fading=noisy, drops=2)
        assert user_rates(result).mean() == pytest.approx(result.rate[0])


def test_the_error_of_a_sampled_power_averages_out_where_offsets_repeat():
    scenario = Scenario(aps=1, users=2, antennas=4, subcarriers=8, channel="flat", ap_power_dbm=23)
    studies = [
        Study(scenario, as_scheme(s), None, 24, 1, 0)
        for s in ("proposed", Scheme("mine", combiner=np.linalg.pinv))
    ]
    known, sampled = (np.array([s.trial(i, 1).link.weights[0] for i in range(24)]) for s in studies)
    ratios = (known / sampled) ** 2
    assert np.all(abs(ratios.mean(axis=0) - 1) < 4 * ratios.std(axis=0, ddof=1) / np.sqrt(24))


def test_on_a_fixed_layout_the_standard_error_counts_the_sampled_power():
    scenario = Scenario(
        layout=Layout([(0, 0)], [(300, 0)]),
        antennas=3,
        subcarriers=8,
        channel="flat",
        ap_power_dbm=23,
    )
    own = rate(scenario, scheme=Scheme("mine", combiner=np.linalg.pinv))
    assert abs(own.rate - rate(scenario, draws=2).rate) < 4 * own.stderr
