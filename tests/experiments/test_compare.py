"""Schemes side by side: the lead, its paired error, the best OFDM and trimmed frames."""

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
    compare,
    demodulate,
    modulate,
    phydyas,
    rate,
    user_rates,
)
from fbmc_lib.analysis.trimming import trimmed_rates
from fbmc_lib.precoding.taps import precoder_taps

SMALL = Scenario(aps=3, users=2, antennas=10, subcarriers=16, spacing_khz=240)
LIMITED = SMALL.replace(ap_power_dbm=23, radius_m=400)
SITES = Layout([(0, 0), (700, 0)], [(100, 50), (400, -200)])


def papers_design(ap, subcarriers):
    columns = np.linalg.pinv(ap.response(ap.grid.bins(subcarriers)))
    return precoder_taps(columns, ap.grid, subcarriers)


@pytest.mark.parametrize("scenario", [SMALL, SMALL.replace(layout=SITES)])
def test_the_papers_design_as_a_precoder_has_no_lead(scenario):
    found = compare(
        scenario, [Scheme("mine", precoder=papers_design), "proposed"], drops=4, draws=2
    )
    assert abs(found.lead).max() < 1e-9 and found.lead_stderr.max() < 1e-9
    assert abs(found.power_db).max() < 1e-9
    forgotten = replace(found.results[1], samples=None)
    np.testing.assert_allclose(user_rates(forgotten), user_rates(found.results[1]))


@pytest.mark.parametrize(
    ("scenario", "rival", "options"),
    [
        (LIMITED, "ofdm-best", {"method": "exact", "drops": 30}),
        (SMALL, "conventional", {"snr_db": 20, "drops": 12, "draws": 1}),
        (SMALL, "conventional", {"snr_db": 20, "drops": 12, "draws": 1, "guide_drops": 100}),
        (SMALL.replace(layout=SITES), "conventional", {"snr_db": 20, "draws": 40}),
    ],
)
def test_the_paired_error_is_the_spread_over_seeds(scenario, rival, options):
    seeds = 30
    runs = [compare(scenario, ["proposed", rival], seed=seed, **options) for seed in range(seeds)]
    stated = np.sqrt(np.mean([run.lead_stderr[1, 0] ** 2 for run in runs]))
    spread = np.std([run.lead[1, 0] for run in runs], ddof=1)
    assert spread / stated == pytest.approx(1, abs=4 / np.sqrt(2 * (seeds - 1)))


def test_the_results_are_those_of_rate():
    options = {"snr_db": [0, 30], "drops": 3}
    found = compare(SMALL, ["proposed", "ofdm"], cp=2, **options)
    alone = rate(SMALL, **options), rate(SMALL, scheme="ofdm", cp=2, **options)
    np.testing.assert_array_equal(found.lead, [[0, 0], alone[0].rate - alone[1].rate])
    fixed = compare(SMALL.replace(layout=SITES), ["proposed", "ofdm"], method="exact")
    assert not fixed.lead_stderr.any()


def test_the_power_is_that_which_the_aps_radiate():
    louder = Scheme("louder", combiner=lambda response: 1.1 * np.linalg.pinv(response))
    assert compare(SMALL, ["proposed", louder], drops=2).power_db[1] == pytest.approx(
        20 * np.log10(1.1)
    )
    found = compare(LIMITED, ["proposed", Scheme("joint", joint=True)], drops=3)
    local, joint = (ap_powers(result).sum() for result in found.results)
    assert joint < local and found.power_db[1] == pytest.approx(10 * np.log10(joint / local))


@pytest.mark.parametrize("method", ["simulation", "exact", "ergodic"])
def test_the_best_ofdm_is_the_best_of_its_four_forms_at_each_level(method):
    scenario = SMALL.replace(users=3, antennas=12, channel="EPA")
    options = {"method": method, "snr_db": [-10, 10, 50], "drops": 4}
    best = rate(scenario, scheme="ofdm-best", **options)
    forms = {
        (timing, name == "ofdm-aligned"): rate(
            scenario.replace(timing=timing), scheme=name, **options
        )
        for timing in ("first", "centre")
        for name in ("ofdm", "ofdm-aligned")
    }
    np.testing.assert_allclose(best.rate, np.max([form.rate for form in forms.values()], axis=0))
    chosen = list(zip(best.best_timing, best.best_aligned, strict=True))
    assert len(set(chosen)) > 1 or method == "ergodic"
    for level, choice in enumerate(chosen):
        assert forms[choice].rate[level] == best.rate[level]
        assert forms[choice].cp[level] == best.cp[level]
    for result in (best, replace(best, samples=None)):
        np.testing.assert_allclose(user_rates(result).mean(axis=(0, 1)), best.rate, rtol=1e-7)


def test_a_result_keeps_its_users_rates():
    calls = []

    def counted(response):
        calls.append(1)
        return np.linalg.pinv(response)

    result = rate(SMALL, scheme=Scheme("counted", combiner=counted), drops=3)
    calls.clear()
    np.testing.assert_allclose(user_rates(result).mean(axis=(0, 1)), result.rate)
    assert not calls


@pytest.mark.parametrize(("symbols", "margin"), [(1, 0.75), (7, 0.25), (7, 0.75), (7, 3)])
def test_trimmed_rates_are_those_of_a_cut_frame(symbols, margin):
    size, slots, sinr = 16, 2 * symbols, 100
    taps = phydyas(size, 4)
    sent = np.eye(size * slots).reshape(-1, size, slots)
    signal = modulate(sent, taps)
    centres = 2 * size, 2 * size + (slots - 1) * size / 2
    time = np.arange(signal.shape[-1])
    gate = (time >= centres[0] - margin * size) & (time < centres[1] + margin * size)
    gains = demodulate(signal * gate, taps, size).reshape(len(sent), -1)
    wanted = np.diag(gains) ** 2
    by_symbol = np.log2(1 + wanted / ((gains**2).sum(axis=0) - wanted + 1 / sinr))
    scenario = Scenario(subcarriers=size, frame_symbols=symbols, frame_margin=margin)
    found = trimmed_rates(np.log2(np.array([1.0 + sinr])), scenario)
    assert found == pytest.approx(by_symbol.mean(), abs=0.002)


@pytest.mark.parametrize("method", ["simulation", "exact", "ergodic"])
def test_a_trimmed_frame_meets_the_limit_in_the_mean(method):
    """With a margin that cuts nothing, the frame is only sent louder by its duty."""
    whole, options = LIMITED.replace(frame_symbols=14), {"method": method, "drops": 3}
    found = rate(whole.replace(frame_margin=2), **options)
    louder = rate(whole.replace(ap_power_dbm=23 - 10 * np.log10(0.8)), **options)
    assert found.rate == pytest.approx(louder.rate, rel=1e-6)
    assert ap_powers(found) == pytest.approx(10**-0.7)


def test_results_print_as_short_tables_in_which_a_name_stays_text():
    found = compare(LIMITED, [Scheme("<b>mine"), "ofdm-best"], method="ergodic", drops=4)
    assert f"{found.lead[1, 0]:.3f} ± {found.lead_stderr[1, 0]:.3f}" in str(found)
    assert f"{found.results[0].rate[0]:.3f}" in repr(found.results[0])
    for printed in (found, found.results[0]):
        assert len(str(printed).splitlines()) <= 6
        assert "&lt;b&gt;mine" in printed._repr_html_() and "<b>" not in printed._repr_html_()


@pytest.mark.parametrize(
    ("run", "message"),
    [
        (lambda: compare(SMALL, "proposed"), "should be a list"),
        (lambda: compare(SMALL, []), "one or more"),
        (lambda: compare(SMALL, ["ofdm", "ofdm"]), "name of its own"),
        (lambda: compare(SMALL, ["ofdm"], snr=3), "did you mean 'snr_db'"),
        (lambda: compare(SMALL, ["proposed", "conventional"], cp=3), "no cyclic prefix"),
        (lambda: ber(SMALL, scheme="ofdm-best"), "best for a rate"),
        (lambda: ber(SMALL.replace(frame_symbols=7, frame_margin=1)), "frame_margin cannot go"),
    ],
)
def test_refusals(run, message):
    with pytest.raises(InputError, match=message):
        run()
