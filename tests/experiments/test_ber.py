import numpy as np
import pytest
from scipy.stats import norm

from fbmc_lib import InputError, Layout, Scenario, ber, rate
from fbmc_lib.waveform.qam import awgn_ber

ONE_FLAT_AP = Scenario(aps=1, users=2, antennas=3, subcarriers=64, channel="flat")
SMALL = Scenario(aps=3, users=2, antennas=4, subcarriers=32, spacing_khz=240)


def binomial_error(result, expected):
    return np.sqrt(expected * (1 - expected) / result.bits)


@pytest.mark.parametrize(("qam", "ebn0_db"), [(4, [0, 6]), (16, [2, 9]), (64, [4, 13])])
@pytest.mark.parametrize(
    ("scheme", "cp"), [("proposed", None), ("aligned", None), ("ofdm", None), ("ofdm", 16)]
)
def test_one_ap_on_a_flat_channel_gives_the_awgn_curve(qam, ebn0_db, scheme, cp):
    result = ber(ONE_FLAT_AP, scheme=scheme, cp=cp, qam=qam, ebn0_db=ebn0_db, drops=40)
    expected = awgn_ber(result.ebn0_db - 10 * np.log10(1 + (cp or 0) / 64), qam)
    assert np.all(abs(result.ber - expected) < 4 * binomial_error(result, expected))
    assert result.errors == pytest.approx(result.ber * result.bits)


def test_aps_add_coherently():
    layout = Layout([(100, 0), (-100, 0), (0, 100)], [(0, 0)])
    result = ber(ONE_FLAT_AP.replace(layout=layout), qam=16, ebn0_db=-4, draws=40)
    expected = awgn_ber(-4 + 20 * np.log10(3), 16)
    assert abs(result.ber - expected) < 4 * binomial_error(result, expected)


@pytest.mark.parametrize("scheme", ["proposed", "ofdm"])
def test_with_a_power_limit_the_ber_follows_from_the_snr(scheme):
    scenario = ONE_FLAT_AP.replace(layout=Layout([(0, 0)], [(400, 0)]), ap_power_dbm=30)
    expected = norm.sf(np.sqrt(2 ** rate(scenario, scheme=scheme, draws=1).rate - 1))
    result = ber(scenario, scheme=scheme, draws=40)
    assert 1e-3 < expected < 0.2
    assert abs(result.ber - expected) < 4 * binomial_error(result, expected)


def test_a_point_does_not_depend_on_the_others():
    both = ber(SMALL, scheme="ofdm", qam=16, ebn0_db=[-15, 5], drops=6)
    assert both.cp[0] < both.cp[1]
    for point in range(2):
        alone = ber(SMALL, scheme="ofdm", qam=16, ebn0_db=both.ebn0_db[point], drops=6)
        assert (alone.errors[0], alone.cp[0]) == (both.errors[point], both.cp[point])


@pytest.mark.parametrize("key", ["csi_nmse", "offset_error_samples"])
def test_knowledge_errors_cost_bits(key):
    options = {"qam": 16, "ebn0_db": 8, "drops": 30, "guide_drops": 0}
    results = [ber(SMALL.replace(**{key: size}), **options) for size in (0, 0.9)]
    assert results[0].errors == ber(SMALL, **options).errors
    assert results[1].ber - results[0].ber > 4 * np.hypot(results[0].stderr, results[1].stderr)


def test_unknown_order_is_refused():
    with pytest.raises(InputError, match="qam"):
        ber(qam=8)
