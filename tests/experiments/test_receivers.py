import numpy as np
import pytest
from scipy.stats import norm

from fbmc_lib import InputError, Layout, Scenario, ber, rate, user_rates
from fbmc_lib.analysis.equivalent_channel import simulated_reception
from fbmc_lib.experiments.link import matched_outputs, propagate, run_link
from fbmc_lib.experiments.study import Study
from fbmc_lib.precoding.schemes import as_scheme

SMALL = Scenario(aps=3, users=2, antennas=6, subcarriers=16, spacing_khz=120)
UNSURE = SMALL.replace(ap_phase_error_deg=25, csi_nmse=0.05)
ONE_LINK = Scenario(layout=Layout([(0, 0)], [(99, 0)]), subcarriers=32, channel="flat")


def impulse_responses(link, draw, receive):
    """What user 0 finds in slot 10 of subcarrier 0, for each symbol sent alone."""
    return np.array(
        [receive(link, draw, one)[0, 0, 10] for one in np.eye(336).reshape(-1, 2, 8, 21)]
    )


def test_the_one_tap_receiver_against_the_link():
    trial = Study(
        UNSURE.replace(receiver="one-tap", subcarriers=8, aps=2),
        as_scheme("proposed"),
        None,
        1,
        1,
        0,
    ).trial(0, 1)
    link, draw = trial.link, next(trial.single_draws())
    z = impulse_responses(
        link, draw, lambda *sent: matched_outputs(link, next(propagate(*sent))[1])
    )
    powers = (z * np.exp(-1j * np.angle(z[10]))).real ** 2
    found = simulated_reception(link, draw)["coherent"]
    assert found.signal[0] == pytest.approx(powers[10])
    assert found.interference[0] == pytest.approx(powers.sum() - powers[10], rel=2e-3)


@pytest.mark.parametrize("scheme", ["proposed", "ofdm"])
def test_the_statistical_receiver_against_the_link(scheme):
    scenario = UNSURE.replace(layout=Layout([(0, 0), (700, 0)], [(90, 0), (400, 300)]))
    cp = 5 if scheme == "ofdm" else None
    exact = rate(
        scenario.replace(receiver="statistical"), scheme=scheme, method="exact", user=0, cp=cp
    )
    trial, rng, errors = (
        Study(scenario, as_scheme(scheme), 0, 1, 1, 0).trial(0, 200),
        np.random.default_rng(1),
        [],
    )
    for draw in trial.single_draws():
        symbols = rng.choice([-1.0, 1.0], (2, 16, 20))
        error = run_link(trial.link, draw, symbols, cp or 0) - np.sqrt(exact.signal) * symbols
        errors.append(np.mean(error[0, :, 6:14] ** 2))
    assert abs(np.mean(errors) - exact.interference) < 4 * np.std(errors) / np.sqrt(200)
    sampled = rate(exact.scenario, scheme=scheme, user=0, cp=cp, drops=6, draws=30)
    assert abs(sampled.interference - exact.interference) < 4 * sampled.interference_stderr


@pytest.mark.parametrize(("scheme", "cp"), [("proposed", None), ("ofdm", 6)])
def test_statistical_never_exceeds_a_receiver_that_knows_the_gain(scheme, cp):
    options = {"scheme": scheme, "cp": cp, "snr_db": [0, 30], "drops": 2, "draws": 30}
    bound, *knowing = (
        user_rates(rate(UNSURE.replace(receiver=name), **options))
        for name in ("statistical", "paper", "one-tap")
    )
    assert np.all(bound < knowing)


@pytest.mark.parametrize("scheme", ["proposed", "ofdm"])
def test_a_one_tap_receiver_takes_out_one_aps_phase_error(scheme):
    options = {"scheme": scheme, "ebn0_db": 4, "draws": 40}
    turned, expected = ONE_LINK.replace(ap_phase_error_deg=40), norm.sf(np.sqrt(2 * 10**0.4))
    result = ber(turned.replace(receiver="one-tap"), **options)
    assert abs(result.ber - expected) < 4 * np.sqrt(expected / result.bits)
    blind = ber(turned, **options)
    assert blind.ber - expected > 3 * blind.stderr


@pytest.mark.parametrize("method", ["simulation", "exact"])
def test_a_frame_charges_fbmc_for_its_tails(method):
    for scheme, share in (("proposed", 14 / 17.5), ("ofdm", 1)):
        endless, framed = (
            rate(SMALL.replace(frame_symbols=count), scheme=scheme, method=method, drops=2).rate
            for count in (None, 14)
        )
        assert framed == pytest.approx(share * endless)


def test_what_a_receiver_cannot_do_is_said():
    with pytest.raises(InputError, match="accounting coherent"):
        rate(SMALL.replace(receiver="one-tap"), accounting="paper")
    with pytest.raises(InputError, match="one-tap receiver"):
        rate(SMALL.replace(receiver="one-tap"), method="exact")
    one_antenna = ber(ONE_LINK.replace(antennas=1, combiner="mrc"), draws=1)
    assert "infinite mean power" in one_antenna.notes[0]


@pytest.mark.parametrize("drops", [4, 15])
def test_a_fixed_layout_gives_one_row_for_the_statistical_receiver(drops):
    result = rate(ONE_LINK.replace(receiver="statistical", as_given=True), drops=drops, draws=2)
    assert user_rates(result) == pytest.approx(result.rate[None, None])
