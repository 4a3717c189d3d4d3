import csv
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import pytest

from fbmc_lib import DelayProfile, FbmcWarning, InputError, Layout, Scenario, ber, rate, user_rates
from fbmc_lib.channel.geometry import path_gain_db
from fbmc_lib.experiments.limits import require_feasible
from fbmc_lib.precoding.power import noise_power_w

ENSEMBLE = (Path(__file__).parents[1] / "data" / "ensemble.csv").read_text().splitlines()
SMALL = Scenario(aps=3, users=2, antennas=4, subcarriers=32, spacing_khz=120)
FIXED = SMALL.replace(layout=Layout([(0, 0), (900, 0), (0, 400)], [(50, 50), (700, 300)]))


@pytest.mark.parametrize(
    ("spacing", "combiner", "scheme"),
    [
        ("15", "zf", "single-tap"),
        ("30", "zf", "proposed"),
        ("30", "zf", "ofdm"),
        ("30", "mrc", "proposed"),
        ("30", "mrc", "ofdm"),
        ("60", "zf", "conventional"),
        ("120", "zf", "proposed"),
        ("240", "zf", "conventional"),
        ("240", "zf", "ofdm"),
    ],
)
def test_reference_ensemble(spacing, combiner, scheme):
    scenario = Scenario(spacing_khz=spacing, combiner=combiner)
    for accounting in ("paper", "coherent"):
        rows = csv.reader(ENSEMBLE)
        rows = [row[4:] for row in rows if row[:4] == [spacing, accounting, combiner, scheme]]
        snr_db, expected, error = np.array(rows, float).T
        drops = 48 if scheme == "ofdm" else 128
        result = rate(
            scenario, scheme=scheme, accounting=accounting, snr_db=snr_db, drops=drops, draws=1
        )
        assert np.all(abs(result.rate - expected) < 4 * np.hypot(error, result.stderr))


def test_alignment_more_than_doubles_the_rate_at_240_khz():
    aligned, proposed = (
        rate(Scenario(spacing_khz=240), scheme=scheme, snr_db=10, drops=32)
        for scheme in ("aligned", "proposed")
    )
    assert aligned.rate - 2 * proposed.rate > 4 * np.hypot(aligned.stderr, 2 * proposed.stderr)


@pytest.mark.parametrize("scheme", ["single-tap", "ofdm"])
def test_link_budget_of_one_flat_link_equals_the_textbook_snr(scheme):
    layout = Layout([(0, 0)], [(300, 0)])
    scenario = Scenario(layout=layout, channel="flat", ap_power_dbm=20, subcarriers=32)
    snr = 0.1 * 10 ** (path_gain_db(300) / 10) * (16 - 1) / noise_power_w(scenario)
    assert rate(scenario, scheme=scheme, draws=2).rate == pytest.approx(
        [np.log2(1 + snr)], rel=1e-3
    )


def test_the_cp_is_the_one_with_the_best_mean_rate():
    options = {"scheme": "ofdm", "snr_db": [0, 30], "drops": 5}
    best = rate(SMALL, **options)
    rates = np.array([rate(SMALL, cp=cp, **options).rate for cp in range(45)])
    assert best.cp.tolist() == rates.argmax(axis=0).tolist()
    assert best.rate == pytest.approx(rates.max(axis=0))


@pytest.mark.parametrize("scheme", ["proposed", "ofdm"])
def test_rate_and_error_are_those_of_the_drops(scheme):
    result = rate(SMALL, scheme=scheme, snr_db=[0, 30], drops=40)
    rates = user_rates(result)
    assert rates.shape == (40, 2, 2)
    assert rates.mean(axis=(0, 1)) == pytest.approx(result.rate)
    assert rates.mean(axis=1).std(axis=0, ddof=1) / np.sqrt(40) == pytest.approx(result.stderr)
    cp = None if result.cp is None else result.cp[1]
    one_user = rate(SMALL, scheme=scheme, snr_db=30, drops=40, user=1, cp=cp)
    assert one_user.rate == pytest.approx([rates[:, 1, 1].mean()])


def test_error_of_a_fixed_layout_is_the_spread_between_seeds():
    results = [rate(FIXED, snr_db=40, draws=40, seed=seed, cache=False) for seed in range(40)]
    spread = np.std([result.rate for result in results], ddof=1)
    stated = np.sqrt(np.mean([result.stderr**2 for result in results]))
    assert spread / stated == pytest.approx(1, abs=4 / np.sqrt(2 * 39))
    assert user_rates(results[0]).mean() == pytest.approx(results[0].rate[0])


@pytest.mark.parametrize("scheme", ["proposed", "aligned", "ofdm"])
@pytest.mark.parametrize("key", ["csi_nmse", "offset_error_samples"])
def test_knowledge_errors_cost_rate_and_vanish_with_their_size(scheme, key):
    def at(size):
        return rate(SMALL.replace(**{key: size}), scheme=scheme, snr_db=20, drops=30)

    perfect, tiny, large = rate(SMALL, scheme=scheme, snr_db=20, drops=30), at(1e-12), at(0.9)
    assert at(0).rate == perfect.rate
    assert abs(tiny.rate - perfect.rate) < 4 * np.hypot(tiny.stderr, perfect.stderr)
    loss = (user_rates(perfect) - user_rates(large)).mean(axis=1)
    assert loss.mean() > 4 * loss.std(ddof=1) / np.sqrt(len(loss))


def test_theory_warns_only_where_it_is_far_from_exact():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        rate(method="theory", drops=2)
    with pytest.warns(FbmcWarning, match="--method exact"):
        rate(Scenario(channel="ETU", spacing_khz=120, antennas=6), method="theory", drops=2)


TWO_RAYS = DelayProfile((0, 1e9 / 30e3), (0, 0))


@pytest.mark.parametrize(
    ("changes", "options", "cause"),
    [
        ({}, {"method": "theory", "scheme": "ofdm"}, "--method simulation"),
        ({"combiner": "rzf", "ap_power_dbm": 23}, {"method": "exact"}, "--method simulation"),
        ({"csi_nmse": 0.1}, {"method": "theory"}, "--method simulation"),
        ({"offset_error_samples": 1}, {"method": "exact"}, "--method simulation"),
        ({"channel": TWO_RAYS}, {"method": "theory"}, "--method exact"),
        ({}, {"scheme": "propsed"}, "did you mean 'proposed'"),
        ({}, {"user": 4}, "user"),
        ({}, {"drops": 0}, "drops"),
        ({}, {"seed": -1}, "seed"),
        ({}, {"cp": 8}, "cp"),
        ({}, {"snr_db": [np.nan]}, "snr_db"),
        ({"ap_power_dbm": 23}, {"snr_db": 10}, "ap_power_dbm"),
        ({"taps": 15, "c1": 8}, {}, "reduce taps or c1"),
        ({"radius_m": 1e5, "spacing_khz": 240}, {}, "reduce spacing_khz"),
        ({"aps": 4096, "users": 256, "antennas": 1024}, {}, "reduce aps, users or antennas"),
    ],
)
def test_what_cannot_run_is_refused_with_its_cause(changes, options, cause):
    with pytest.raises(InputError, match=cause):
        rate(Scenario(**changes), **options)


@pytest.mark.parametrize("method", ["simulation", "theory", "exact"])
def test_limits_admit_a_large_study_and_can_be_lowered(method, monkeypatch):
    large = Scenario(aps=256, users=64, antennas=256, subcarriers=4096)
    require_feasible(large, "proposed", method)
    monkeypatch.setenv("FBMC_MEMORY_GB", "0.2")
    with pytest.raises(InputError, match="FBMC_MEMORY_GB"):
        require_feasible(large, "proposed", method)


def peak_bytes(run, scenario, **options):
    tracemalloc.start()
    try:
        run(scenario, cache=False, **options)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("run", "count", "few"), [(rate, "drops", 32), (rate, "draws", 512), (ber, "draws", 4)]
)
def test_memory_does_not_grow_with_the_samples(run, count, few):
    peaks = [peak_bytes(run, SMALL, **{"drops": 1, "draws": 1, count: n}) for n in (few, 6 * few)]
    assert peaks[1] < 1.2 * peaks[0] + 2e5


def test_a_closed_forms_memory_does_not_grow_with_the_drops():
    peaks = [peak_bytes(rate, SMALL, method="exact", drops=count) for count in (2048, 8192)]
    assert peaks[1] < 1.2 * peaks[0]


@pytest.mark.parametrize("scheme", ["proposed", "ofdm", "aligned"])
@pytest.mark.parametrize("run", [rate, ber])
def test_ten_times_the_aps_fit_in_a_fraction_of_a_gigabyte(run, scheme):
    assert peak_bytes(run, Scenario(aps=80), scheme=scheme, drops=1, draws=1) < 5e8
