"""A combiner's second argument, and the shares that it and a precoder are shown."""

from functools import partial

import numpy as np
import pytest

from fbmc_lib import InputError, Paths, Scenario, Scheme, ber, rate
from fbmc_lib.channel.sampling import make_draw, make_drop
from fbmc_lib.precoding.downlink import make_downlink

pytestmark = pytest.mark.filterwarnings("error")

SMALL = Scenario(aps=3, users=2, antennas=6, subcarriers=16, spacing_khz=240)
LIMITED = SMALL.replace(ap_power_dbm=23, power_control="fractional", serving_aps=2)


def conjugate(response):
    return response.conj().swapaxes(-1, -2)


def shown(scenario, **keys):
    """A link, and what its combiner is shown for the second and third of its APs."""
    seen = []

    def spy(response, link):
        seen.append((response, link))
        return conjugate(response)

    rng = np.random.default_rng(0)
    drop = make_drop(scenario, rng)
    link = make_downlink(scenario, drop, Scheme("spy", combiner=spy, **keys))
    list(link.by_aps(make_draw(scenario, drop, rng, 5), np.array([3]), [slice(1, 3)]))
    return link, *seen[-1]


def test_a_combiner_is_shown_just_its_own_aps_with_the_scenarios_shares():
    link, response, part = shown(LIMITED)
    assert response.shape == (5, 2, 3, 2, 6)
    claims = link.gains**LIMITED.power_exponent * (link.gains > link.gains.min(axis=0))
    shares = claims / np.maximum(claims.sum(axis=1, keepdims=True), 1e-300)
    np.testing.assert_allclose(part.shares, shares[1:])
    np.testing.assert_array_equal(part.gains, link.gains[1:])
    assert shown(SMALL)[2].shares is None


def test_a_joint_combiner_is_shown_one_array_and_the_whole_link():
    link, response, whole = shown(SMALL.replace(ap_power_dbm=23), joint=True)
    assert response.shape == (5, 1, 3, 2, 18)
    np.testing.assert_array_equal(whole.gains, link.gains)
    np.testing.assert_array_equal(whole.shares, np.full((3, 2), 0.5))


@pytest.mark.parametrize("waveform", ["fbmc", "ofdm"])
@pytest.mark.parametrize("run", [rate, ber])
def test_the_links_gains_are_those_of_the_response(run, waveform):
    def checked(response, link):
        power = (abs(response) ** 2).mean(axis=-1) / link.gains[:, None]
        assert 1e-3 < power.min() <= power.max() < 10
        link.gains[:], link.shares[:] = 1, 0  # edits have no effect
        return conjugate(response)

    one, two = (
        run(LIMITED, scheme=Scheme("mine", waveform=waveform, combiner=each), drops=2)
        for each in (conjugate, checked)
    )
    np.testing.assert_array_equal(getattr(one, run.__name__), getattr(two, run.__name__))


def test_a_second_argument_with_a_default_is_left_alone():
    def scaled(response, factor=2):
        return factor * np.linalg.pinv(response)

    def keyword(response, *, factor):
        return scaled(response, factor)

    rates = [
        rate(SMALL.replace(as_given=True), scheme=Scheme("mine", combiner=each), drops=2).rate
        for each in (lambda h: 2 * np.linalg.pinv(h), scaled, partial(keyword, factor=2))
    ]
    np.testing.assert_array_equal(rates[1:], rates[:1] * 2)


def test_users_that_an_ap_does_not_hear_are_rows_of_zero():
    gains = 1e-5 * np.random.default_rng(1).normal(size=(2, 3, 6, 1))
    gains[0, 1] = 0  # user, AP
    paths = Paths(gains, np.full((2, 3, 1), 1e-6))
    _, response, part = shown(Scenario(paths=paths, subcarriers=16, ap_power_dbm=23))
    assert response.any(axis=(0, 2, 4)).tolist() == [[False, True], [True, True]]
    assert part.shares.tolist() == [[0, 1], [0.5, 0.5]]


def test_a_forgotten_axis_is_noticed_with_two_arguments_too():
    def careless(response, link):
        return conjugate(response) / np.linalg.norm(response)

    with pytest.raises(InputError, match="a missing axis="):
        rate(SMALL, scheme=Scheme("mine", combiner=careless), drops=1)


@pytest.mark.parametrize("scenario", [SMALL, LIMITED])
def test_a_precoder_is_shown_its_aps_shares(scenario):
    seen = []

    def spy(ap, subcarriers):
        seen.append(ap.shares)
        return conjugate(ap.response(2 * np.pi * subcarriers / 16))[:, None]

    rng = np.random.default_rng(0)
    drop = make_drop(scenario, rng)
    link = make_downlink(scenario, drop, Scheme("spy", precoder=spy, taps=1))
    link.precoder(make_draw(scenario, drop, rng))
    np.testing.assert_array_equal(seen[-3:], [None] * 3 if scenario is SMALL else link.shares)
