import numpy as np
import pytest
from scipy.stats import norm

from fbmc_lib import InputError, Layout, Scenario, Scheme, ber
from fbmc_lib.waveform.qam import amplitudes, awgn_ber, expected_errors

FLAT = Scenario(layout=Layout([(0, 0)], [(99, 0)]), subcarriers=64, channel="flat", overlap=8)
SMALL = Scenario(aps=3, users=2, antennas=4, subcarriers=32, spacing_khz=240)


@pytest.mark.parametrize("order", [4, 16, 64, 256])
def test_against_the_sum_over_decision_regions(order):
    rng, levels = np.random.default_rng(0), amplitudes(np.arange(int(order**0.5)), order)
    sent, deviations = rng.integers(len(levels), size=50), rng.uniform(0.1, 1, 50)
    estimates, labels = levels[sent] + 0.4 * rng.standard_normal(50), np.argsort(levels)
    edges = np.r_[-np.inf, np.convolve(np.sort(levels), [0.5, 0.5], "valid"), np.inf]
    chances = np.diff(norm.cdf(edges, estimates[:, None], 0.5 * deviations[:, None]))
    expected = (chances * np.bitwise_count(sent[:, None] ^ labels)).sum()
    found = expected_errors(estimates, sent, deviations, np.array([0.25]), order)
    assert found == pytest.approx(expected)


@pytest.mark.parametrize("scheme", ["proposed", "ofdm"])
@pytest.mark.parametrize(("qam", "last_db"), [(4, 12.6), (16, 16.5), (64, 21)])
def test_one_flat_link_gives_the_textbook_curve(scheme, qam, last_db):
    levels = np.linspace(0, last_db, 4)
    found = ber(FLAT, scheme=scheme, method="semi-analytic", qam=qam, ebn0_db=levels, draws=16)
    textbook = awgn_ber(levels, qam)
    assert textbook[-1] < 1e-9
    assert np.all(abs(found.ber - textbook) < 4 * found.stderr + 1e-6 * textbook)
    assert np.all(found.stderr < 0.01 * textbook)
    assert found.errors.tolist() == np.rint(found.ber * found.bits).tolist()


@pytest.mark.parametrize(
    ("scheme", "changes", "guide_drops"),
    [
        ("single-tap", {}, None),
        ("proposed", {"timing": "centre"}, 500),
        ("aligned", {"receiver": "one-tap", "doppler_hz": 3000, "csi_age_us": 20}, None),
        ("ofdm", {"receiver": "one-tap", "ap_phase_error_deg": 30}, None),
        (Scheme("joint", joint=True), {"ap_power_dbm": 30}, None),
    ],
)
def test_it_agrees_with_counting_on_links_with_a_floor(scheme, changes, guide_drops):
    options = {"scheme": scheme, "qam": 16, "drops": 4, "guide_drops": guide_drops, "user": 1}
    options["cp"] = 0 if scheme == "ofdm" else None
    options["ebn0_db"] = None if "ap_power_dbm" in changes else [-5, 5, 40]
    counted, found = (
        ber(SMALL.replace(**changes), method=m, **options) for m in ("count", "semi-analytic")
    )
    # The frames are the same, so only the noise tells the two apart.
    assert found.errors.min() > 0
    assert np.all(abs(counted.errors - found.errors) <= 4 * np.sqrt(found.errors))
    assert (counted.method, found.method) == ("count", "semi-analytic")


def test_an_unknown_method_is_refused():
    with pytest.raises(InputError, match="semi-analytic"):
        ber(SMALL, method="semi")
