"""A number is right, or it is refused. And a right one comes quietly."""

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
)
from fbmc_lib.channel.sampling import Draw, make_draw, make_drop
from fbmc_lib.precoding.downlink import make_downlink

pytestmark = pytest.mark.filterwarnings("error")

SMALL = Scenario(aps=2, users=3, antennas=8, subcarriers=16, spacing_khz=240)
LIMITED = SMALL.replace(ap_power_dbm=23)
ALONE = {"users": 1, "aps": 2, "antennas": 6, "subcarriers": 64, "spacing_khz": 120}
PINV = Scheme("pinv", combiner=np.linalg.pinv)


def blocked(scenario, drop, taps, rng):
    draws, aps, _, users, _ = taps.shape
    taps *= rng.random((draws, aps, 1, users, 1)) > 0.4
    return taps, taps


def perfect(scenario, drop, taps, rng):
    return taps, taps


def unit_length(response):
    return response.conj().mT / np.linalg.norm(response, axis=-1)[..., None, :]


@pytest.mark.parametrize("scheme", ["proposed", Scheme("mine", combiner=unit_length)])
@pytest.mark.parametrize("combiner", ["zf", "mrc", "rzf"])
def test_an_estimate_of_0_gets_a_column_of_0_and_the_others_are_served_alone(combiner, scheme):
    scenario, rng = LIMITED.replace(combiner=combiner, channel="flat"), np.random.default_rng(0)
    drop = make_drop(scenario, rng)
    link, taps = make_downlink(scenario, drop, scheme), make_draw(scenario, drop, rng, 2).taps
    link = type(link)(**vars(link) | {"fading": blocked, "weights": np.ones((2, 3))})
    taps[1, 0, :, 2] = taps[1, 1] = 0
    columns = link.combiners(Draw(taps, taps), np.zeros(1))[:, :, 0]
    assert columns.any(axis=-2).tolist() == [[[True] * 3] * 2, [[True, True, False], [False] * 3]]
    if (combiner, scheme) == ("zf", "proposed"):
        np.testing.assert_allclose(columns[1, 0, :, :2], np.linalg.pinv(taps[1, 0, 0, :2]))


@pytest.mark.parametrize("scheme", ["proposed", "ofdm", Scheme("joint", joint=True)])
@pytest.mark.parametrize("receiver", ["paper", "one-tap"])
def test_blocked_links_cost_rate_and_bits_but_give_finite_ones(scheme, receiver):
    options = {
        "scenario": LIMITED.replace(receiver=receiver, radius_m=200),
        "scheme": scheme,
        "drops": 2,
    }
    some, none = (rate(fading=law, draws=8, **options).rate for law in (blocked, perfect))
    assert 0 < some < none
    assert 0 < ber(fading=blocked, **options).ber < 0.5


@pytest.mark.parametrize("combiner", [np.linalg.pinv, lambda h, link: np.linalg.pinv(h)])
def test_the_round_off_in_a_blocked_users_column_is_not_given_its_power(combiner):
    def first_user_unknown(scenario, drop, taps, rng):
        return taps, taps * (np.arange(scenario.users) > 0)[:, None]

    options = {"fading": first_user_unknown, "drops": 2}
    own = rate(LIMITED, scheme=Scheme("own", combiner=combiner), **options)
    assert own.rate == pytest.approx(rate(LIMITED, **options).rate)


def test_a_channel_of_nothing_carries_nothing():
    assert not rate(LIMITED, fading=lambda s, d, taps, r: (0 * taps, 0 * taps), drops=2).rate.any()


@pytest.mark.parametrize("run", [rate, ber])
@pytest.mark.parametrize("factor", [1, 0.3 + 0.1j])
def test_estimates_that_zf_cannot_invert_are_refused_in_a_later_drop_too(run, factor):
    def shared_pilot(scenario, drop, taps, rng):
        estimate = taps.copy()
        if seen.setdefault(drop.gains.tobytes(), len(seen)) == 2:
            estimate[..., 1, :] = factor * estimate[..., 0, :]
        return taps, estimate

    seen = {}
    with pytest.raises(InputError, match=r"fading shared_pilot .* ZF cannot invert"):
        run(SMALL, fading=shared_pilot, drops=4)


@pytest.mark.parametrize("run", [rate, ber])
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fading": lambda s, d, taps, r: (1e200 * taps, taps)}, "too large to compute with"),
        ({"fading": lambda s, d, taps, r: (taps, 1e-200 * taps)}, "<lambda> .* not finite"),
    ],
)
def test_numbers_that_overflow_are_never_reported(run, options, message):
    with pytest.raises(InputError, match=message), np.errstate(all="ignore"):
        run(SMALL.replace(combiner="mrc"), drops=1, **options)


def test_one_antenna_has_no_mean_power():
    with pytest.raises(InputError, match="mean power is infinite"):
        ap_powers(rate(SMALL.replace(antennas=1, combiner="mrc"), drops=1))


@pytest.mark.parametrize(
    ("keys", "snr_db", "cause"),
    [
        ({"antennas": 5, "timing": "centre"}, 40, "spare antennas"),
        ({"antennas": 6, "channel": "ETU", "spacing_khz": 60, "timing": "centre"}, 40, "spare"),
        ({"ap_phase_error_deg": 20, "subcarriers": 64}, 20, "phase"),
        ({"ap_frequency_error_hz": 300, "csi_age_us": 500, "subcarriers": 64}, 20, "phase"),
        (ALONE | {"combiner": "mrc", "channel": "ETU", "timing": "centre"}, 50, "spare"),
        (
            ALONE | {"combiner": "mrc", "channel": "ETU", "timing": "centre", "antennas": 8},
            50,
            "few users",
        ),
        ({"combiner": "mrc", "antennas": 2, "aps": 2, "users": 3, "subcarriers": 64}, 40, "spare"),
    ],
)
def test_ergodic_is_refused_where_it_is_far_off(keys, snr_db, cause):
    with pytest.raises(InputError, match=f"ergodic .* below .* at {snr_db} dB, .*{cause}"):
        rate(Scenario(**keys), method="ergodic", snr_db=[-20, snr_db], drops=40)


@pytest.mark.parametrize(
    ("keys", "options"),
    [
        ({}, {}),
        ({"combiner": "mrc"}, {}),
        ({"timing": "centre"}, {}),
        ({}, {"scheme": "ofdm-aligned", "cp": 8}),
        ({"antennas": 5, "ap_power_dbm": 23}, {}),
        ({"antennas": 5}, {"snr_db": 10}),
        ({"ap_phase_error_deg": 20, "subcarriers": 64}, {"scheme": "ofdm", "snr_db": 20}),
    ],
)
def test_ergodic_is_quiet_where_it_holds(keys, options):
    assert rate(Scenario(**keys), method="ergodic", drops=24, **options).rate.all()


def test_a_power_too_rough_for_the_standard_error_is_refused_on_every_seed():
    sites = Layout([(0, 0)], [(100, 0), (0, 150), (-200, 30), (60, -90)])
    scenario = LIMITED.replace(layout=sites, antennas=5, channel="flat")
    for seed in range(16):
        with pytest.raises(InputError, match="power cannot be sampled well"):
            rate(scenario, scheme=PINV, draws=40, seed=seed)
    # With antennas to spare, or with the draws that the refusal asks for, the error is honest.
    for antennas, draws in ((16, 40), (6, 256)):
        result = rate(scenario.replace(antennas=antennas), scheme=PINV, draws=draws)
        exact = rate(scenario.replace(antennas=antennas), method="exact")
        assert abs(result.rate - exact.rate) < max(4 * result.stderr, 0.05)


def test_a_rough_power_is_told_from_workers_and_from_the_cache():
    square = LIMITED.replace(aps=4, antennas=1, channel="flat")
    rough = Scheme("square", joint=True, combiner=np.linalg.pinv)
    for run, jobs in ((rate, 2), (ber, 1)):
        with pytest.raises(InputError, match="misses its limit"):
            run(square.replace(aps=3), scheme=rough, drops=12 if jobs > 1 else 2, jobs=jobs)
    sites = Layout([(0, 0), (200, 0), (0, 200), (200, 200)], [(50, 50), (150, 60), (90, 140)])
    for _ in ("computed", "cached"):
        with pytest.raises(InputError, match="cannot be sampled well"):
            rate(
                square.replace(layout=sites),
                scheme=Scheme("joint", joint=True),
                draws=4,
                cache=True,
            )


def test_a_joint_scheme_is_refused_shares_that_it_would_ignore():
    def nearest(scenario, gains):
        served = gains == gains.max(axis=0)
        return served / np.maximum(served.sum(axis=1, keepdims=True), 1)

    def only_where_served(response, link):
        served = np.repeat(link.shares > 0, link.scenario.antennas, axis=0)
        return response.conj().mT * served

    def run(**keys):
        return rate(LIMITED, scheme=Scheme("mine", joint=True, **keys), drops=2)

    with pytest.raises(InputError, match="APs radiate where their share is 0"):
        run(shares=nearest)
    with pytest.raises(InputError, match="radiates its whole limit"):
        run(shares=lambda scenario, gains: np.full(gains.shape, 1 / 30))
    assert not run(shares=nearest, combiner=only_where_served).notes
    assert not run(shares=lambda scenario, gains: gains / gains.sum(axis=1).max()).notes
