import numpy as np
import pytest

from fbmc_lib import Scenario, phydyas
from fbmc_lib.channel.multipath import frequency_response
from fbmc_lib.channel.sampling import complex_normal, make_draw, make_drop
from fbmc_lib.precoding.combiners import maximum_ratio, regularised_zero_forcing, zero_forcing
from fbmc_lib.precoding.downlink import make_downlink
from fbmc_lib.precoding.power import noise_power_w, stream_power
from fbmc_lib.precoding.taps import TapGrid, precoder_response
from fbmc_lib.precoding.transmitter import interpolating_transmitter, tapped_transmitter


def test_combiners_equal_their_textbook_forms():
    rng = np.random.default_rng(0)
    response, phase = complex_normal((3, 6), rng), np.exp(1j * rng.random(3))
    zf = np.linalg.pinv(response) @ np.diag(phase)
    mrc = response.conj().T @ np.diag(phase / np.linalg.norm(response, axis=1) ** 2)
    rzf = np.linalg.solve(response.conj().T @ response + 2 * np.eye(6), response.conj().T)
    np.testing.assert_allclose(zero_forcing(response, phase), zf)
    np.testing.assert_allclose(maximum_ratio(response, phase), mrc)
    np.testing.assert_allclose(
        regularised_zero_forcing(response, phase, 2), rzf * phase / np.diag(response @ rzf)
    )
    np.testing.assert_allclose(regularised_zero_forcing(response, phase, 1e-10), zf)
    np.testing.assert_allclose(regularised_zero_forcing(response, phase, 1e10), mrc)


def test_rzf_with_more_users_than_antennas_equals_its_textbook_form():
    rng = np.random.default_rng(0)
    response, phase = complex_normal((2, 9, 4), rng), np.exp(1j * rng.random((2, 9)))
    found = regularised_zero_forcing(response, phase, 2)
    for columns, matrix, turn in zip(found, response, phase, strict=True):
        rzf = matrix.conj().T @ np.linalg.inv(matrix @ matrix.conj().T + 2 * np.eye(9))
        np.testing.assert_allclose(columns, rzf * turn / np.diag(matrix @ rzf))


@pytest.mark.parametrize(("c1", "taps"), [(1, 1), (1, 3), (2, 3), (2, 7), (3, 5), (12, 3)])
@pytest.mark.parametrize("compensated", [True, False])
def test_taps_meet_the_design_goal_at_every_bin(c1, taps, compensated):
    scenario = Scenario(subcarriers=48, c1=c1, taps=taps, phase_compensation=compensated)
    rng = np.random.default_rng(0)
    drop = make_drop(scenario, rng)
    link, draw = make_downlink(scenario, drop), make_draw(scenario, drop, rng)
    bins = link.grid.bins(29)
    precoder = precoder_response(link.precoder(draw)[:, 29], link.grid, bins)
    product = frequency_response(draw.taps, link.profile.delays, bins) @ precoder
    target = np.exp(1j * bins[:, None] * drop.offsets[:, None] * compensated)
    np.testing.assert_allclose(product, target[..., None] * np.eye(4), atol=1e-8)


@pytest.mark.parametrize(("c1", "taps"), [(1, 1), (1, 3), (2, 3), (2, 7), (3, 5), (6, 3)])
def test_transmitters_equal_the_multirate_chain(c1, taps):
    """Up by C1, filter by P, up by C2, filter by f_m: written out with plain convolutions."""
    rng, grid, prototype = np.random.default_rng(0), TapGrid(12, c1, taps), phydyas(12)
    precoder, symbols = complex_normal((12, taps, 3, 2), rng), rng.standard_normal((2, 12, 5))

    def upsample(values, factor):
        return np.kron(values, np.eye(factor)[0])[: (len(values) - 1) * factor + 1]

    chain = np.zeros((3, 48 + 4 * 6 + 2 * grid.reach), complex)
    for m, antenna, user in np.ndindex(12, 3, 2):
        stream = upsample(symbols[user, m] * 1j ** (m + np.arange(5)), c1)
        stream = upsample(np.convolve(stream, precoder[m, :, antenna, user]), grid.c2)
        chain[antenna] += np.convolve(
            stream, prototype * np.exp(2j * np.pi * m * np.arange(48) / 12)
        )
    for transmitter in (tapped_transmitter, interpolating_transmitter):
        np.testing.assert_allclose(
            transmitter(precoder, symbols, prototype, grid), chain, atol=1e-11
        )


def test_noise_power_is_ktb_times_the_noise_figure():
    expected = 1.380649e-23 * 290 * 7.68e6 * 10**0.9
    assert noise_power_w(Scenario()) == pytest.approx(expected, rel=1e-4, abs=0)


def test_power_is_shared_as_the_policy_says():
    scenario = Scenario(aps=3, ap_power_dbm=30, power_control="fractional", serving_aps=1)
    drop = make_drop(scenario, np.random.default_rng(4))
    link = make_downlink(scenario, drop)
    radiated = link.weights**2 * stream_power(scenario, link.grid, drop.gains, link.compensation)
    strongest = drop.gains == drop.gains.max(axis=0)
    for powers, gains, served in zip(radiated, drop.gains, strongest, strict=True):
        assert not powers[~served].any()
        assert powers[served] == pytest.approx(gains[served] ** 0.5 / sum(gains[served] ** 0.5))
