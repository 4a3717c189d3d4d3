import csv
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from fbmc_lib import InputError, Scenario, Scheme, load_scenario, rate, sweep, user_rates
from fbmc_lib.analysis.ergodic import ReceptionByStream, ergodic_rate
from fbmc_lib.analysis.moments import symbol_moments
from fbmc_lib.analysis.ofdm_channel import ofdm_equivalent_channel
from fbmc_lib.analysis.span import counted_symbols
from fbmc_lib.arrays import blocks
from fbmc_lib.experiments import rate_chunks
from fbmc_lib.experiments.engines import Request, in_closed_form, receptions
from fbmc_lib.experiments.study import Study
from fbmc_lib.precoding.schemes import as_scheme

DATA = Path(__file__).parents[1] / "data"
SMALL = Scenario(aps=3, users=3, antennas=8, subcarriers=16, spacing_khz=240)


@pytest.mark.parametrize("row", list(csv.DictReader((DATA / "ergodic.csv").read_text().split())))
def test_reference_values(row):
    keys = {key: row[key] for key in ("channel", "spacing_khz", "timing", "combiner")}
    scenario = load_scenario(layout=DATA / "sites.csv", **keys)
    found = rate(scenario, method="ergodic", user=2, snr_db=row["snr_db"])
    assert found.rate[0] == pytest.approx(float(row["ergodic_rate"]), abs=0.003)
    assert found.stderr[0] == 0


@pytest.mark.parametrize("scale", [1e-15, 1, 1e9])
def test_the_integral_against_exponential_samples(scale):
    streams, noise = scale * np.array([0, 2.0, 0.3]), scale * np.array([1e-6, 50])
    signal, own = scale * np.array([64.0]), scale * 0.01
    powers = ReceptionByStream(signal, own + streams.sum(keepdims=True), signal, streams[None])
    leaks = np.random.default_rng(0).exponential(size=(200_000, 3)) @ streams
    rates = np.log2(1 + signal / (own + leaks + noise[:, None] / 2))
    gap = ergodic_rate(powers, noise)[:, 0] - rates.mean(axis=1)
    assert np.all(abs(gap) < 4 * rates.std(axis=1) / np.sqrt(len(leaks)))


@pytest.mark.parametrize("scheme", ["proposed", "ofdm"])
@pytest.mark.parametrize(
    "changes", [{"users": 1, "csi_nmse": 0.1}, {"receiver": "statistical", "ap_power_dbm": 23}]
)
def test_it_is_exact_for_one_user_and_for_the_statistical_receiver(scheme, changes):
    exact, ergodic = (
        rate(SMALL.replace(**changes), scheme=scheme, method=method, drops=3)
        for method in ("exact", "ergodic")
    )
    np.testing.assert_allclose(user_rates(ergodic), user_rates(exact), atol=1e-6)


def streams_of(study, cp=0):
    request = Request("ergodic", study.users, np.array([cp]))
    _, (found,) = next(receptions(in_closed_form(study), request, 0))
    return found["coherent"].streams[0, 0, 0, 0]


@pytest.mark.parametrize("scheme", ["proposed", "aligned"])
@pytest.mark.parametrize("changes", [{"ap_power_dbm": 23}, {"phase_compensation": False}])
def test_fbmcs_streams_are_those_of_the_plain_moments(scheme, changes):
    study = Study(SMALL.replace(doppler_hz=900, **changes), as_scheme(scheme), None, 1, 1, 0)
    trial = study.trial(0, 1)
    moments = symbol_moments(
        trial.link, counted_symbols(trial.link), "exact", None, trial.subcarrier
    )
    expected = moments.real_variance.sum(axis=(0, 3, 4)) * (1 - np.eye(3))
    np.testing.assert_allclose(streams_of(study), expected, rtol=1e-9)


@pytest.mark.parametrize("scheme", ["ofdm", "ofdm-aligned"])
def test_ofdms_streams_against_sampling(scheme):
    study = Study(SMALL.replace(csi_nmse=0.05, ap_power_dbm=23), as_scheme(scheme), None, 1, 1, 0)
    trial = study.trial(0, 200)
    gains = np.array([ofdm_equivalent_channel(trial.link, d, 4) for d in trial.single_draws()])
    powers = (abs(gains.sum(axis=1)) ** 2).sum(axis=(-2, -1)) * (1 - np.eye(3))
    gap = streams_of(study, 4) - powers.mean(axis=0)
    assert np.all(abs(gap) <= 4 * powers.std(axis=0) / np.sqrt(200))


def test_it_mends_the_step_for_the_papers_mrc():
    options = {"scenario": Scenario(combiner="mrc"), "snr_db": 40, "drops": 40, "draws": 24}
    simulated, exact, ergodic = (
        user_rates(rate(method=m, **options)).mean(axis=1)
        for m in ("simulation", "exact", "ergodic")
    )
    assert abs(np.mean(ergodic - simulated)) < 0.04
    assert np.mean(simulated - exact) > 4 * np.std(simulated - exact) / np.sqrt(40)


def test_in_a_sweep():
    (row,) = sweep(SMALL, method="ergodic", snr_db=10, drops=2, out=None).rows
    assert [row["rate"]] == rate(SMALL, method="ergodic", snr_db=10, drops=2).rate


@pytest.mark.parametrize(
    ("changes", "options", "cause"),
    [
        ({}, {"accounting": "paper"}, "ergodic .* accounting paper"),
        ({"receiver": "one-tap"}, {}, "ergodic has no form for FBMC's one-tap"),
        ({"combiner": "mrc", "antennas": 1}, {}, "ergodic has no form for antennas = 1"),
        ({"ap_power_dbm": 23}, {"scheme": Scheme("all", joint=True)}, "which is joint"),
    ],
)
def test_refusals(changes, options, cause):
    with pytest.raises(InputError, match=cause):
        rate(SMALL.replace(**changes), method="ergodic", **options)


def test_many_users_and_cp_lengths_stay_within_the_estimated_memory():
    # All 140 CP lengths at once would hold 73 MB in each of several copies of the streams' powers.
    scenario = Scenario(aps=2, antennas=8, users=256, combiner="mrc", subcarriers=512)
    tracemalloc.start()
    try:
        rate(scenario, scheme="ofdm", method="ergodic", snr_db=10, drops=1, cache=False)
        assert tracemalloc.get_traced_memory()[1] < 1e8
    finally:
        tracemalloc.stop()


def test_cp_lengths_in_blocks_give_the_same_rates(monkeypatch):
    run = partial(rate, SMALL, scheme="ofdm", method="ergodic", drops=5, cache=False)
    whole = run()
    monkeypatch.setattr(rate_chunks, "cp_blocks", lambda _, cps, __: blocks(cps, 1, 4))
    split = run()
    assert split.cp.tolist() == whole.cp.tolist()
    assert [*split.rate, *split.stderr] == pytest.approx([*whole.rate, *whole.stderr], rel=1e-7)
