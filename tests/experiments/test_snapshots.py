"""Given paths with many snapshots: their standard errors, and what a worker is sent."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from fbmc_lib import Paths, Scenario, ber, rate, repeat_sweep, sweep, user_rates
from fbmc_lib.running import workers


def traced(sets, steps, **keys):
    rng = np.random.default_rng(0)
    a = 1e-5 * rng.standard_normal((sets, 2, 1, 2, 4, 3, 2)).view(complex)
    turns = np.exp(0.01j * rng.standard_normal(a.shape) * np.arange(steps))
    tau = rng.uniform(0, 2e-6, (sets, 2, 2, 3)) * np.linspace(0.2, 1, sets)[:, None, None, None]
    return Scenario(paths=Paths(a * turns, tau), subcarriers=8, spacing_khz=480, **keys)


def test_the_standard_error_is_over_the_sets():
    result = rate(traced(4, 5), snr_db=10)
    of_sets = user_rates(result).reshape(4, -1).mean(axis=1)
    assert result.rate[0] == pytest.approx(of_sets.mean())
    assert result.stderr[0] == pytest.approx(of_sets.std(ddof=1) / 2)
    some = rate(traced(4, 5), snr_db=10, drops=12)
    assert some.rate[0] == pytest.approx(user_rates(result)[:12].mean())


def test_so_is_a_bers():
    scenario = traced(3, 2)
    options = {"scenario": scenario, "qam": 64, "ebn0_db": 0, "draws": 1}
    sums = [drops * ber(drops=drops, **options).ber[0] for drops in (4, 6)]
    of_sets = np.diff([0, 2 * ber(drops=2, **options).ber[0], *sums]) / 2
    assert ber(**options).stderr[0] == pytest.approx(of_sets.std(ddof=1) / np.sqrt(3))


def test_a_record_keeps_the_sets_and_an_older_one_repeats_without_them(tmp_path, monkeypatch):
    monkeypatch.setattr("fbmc_lib.sweeps.plot.plot_bytes", lambda *_: {"png": b"", "pdf": b""})
    scenario = traced(3, 3)
    older = replace(scenario, paths=scenario.paths.in_steps(1))
    errors = []
    for name, each in (("new", scenario), ("old", older)):
        errors.append(sweep(each, snr_db=10, out=tmp_path / name).rows[0]["stderr"])
        record = tmp_path / name / "sweep.json"
        assert ('"steps"' in record.read_text()) == (name == "new")
        assert repeat_sweep(record, out=None).matches_record
    assert errors[0] > 1.5 * errors[1]


def test_snapshots_are_not_draws_for_the_statistical_receiver():
    notes = rate(traced(2, 1, receiver="statistical")).notes
    assert "snapshots are not draws of a fading channel" in " ".join(notes)


@pytest.mark.parametrize("run", [rate, ber])
def test_a_worker_gets_one_snapshot_and_finds_the_same(run, monkeypatch):
    sizes = []

    def through_pickles(tasks, *_):
        for sent in map(pickle.dumps, tasks):
            sizes.append(len(sent))
            yield pickle.loads(sent)()

    monkeypatch.setattr(workers, "on_cores", through_pickles)
    scenario = traced(100, 1)
    here, there = (run(scenario, drops=3, draws=1, jobs=jobs, cache=False) for jobs in (1, 2))
    np.testing.assert_array_equal(here.stderr, there.stderr)
    assert max(sizes) < len(pickle.dumps(scenario)) / 20
