"""The loaded rule of ``book/examples/joint.py``."""

import runpy

import numpy as np
import pytest

from fbmc_lib import Scenario, ap_powers, rate
from fbmc_lib.channel.sampling import complex_normal
from fbmc_lib.publishing.sources import source_root

SMALL_APS = Scenario(
    aps=8, antennas=1, users=2, radius_m=250, subcarriers=16, ap_power_dbm=0, combiner="rzf"
)


@pytest.fixture(scope="module")
def example():
    return runpy.run_path(str(source_root() / "book" / "examples" / "joint.py"))


def test_the_combiner_is_rzf_with_a_loading_for_each_ap(example):
    h, d = complex_normal((2, 6), np.random.default_rng(0)), np.array([0.5, 1, 4])
    loadings = np.diag(2 / 3 / np.repeat(d, 2))
    expected = np.linalg.solve(h.conj().T @ h + loadings, h.conj().T)
    assert np.allclose(example["loaded_rzf"](h, d), expected)


def test_the_aps_come_near_their_limits_and_the_rate_rises(example):
    simple, loaded = (
        rate(SMALL_APS, scheme=example[n], drops=4) for n in ("joint", "joint_loaded")
    )
    used = ap_powers(loaded) / 1e-3
    assert np.allclose(used.max(axis=1), 1)
    assert used.mean() > 0.85 > 0.5 > ap_powers(simple).mean() / 1e-3
    assert loaded.rate[0] > simple.rate[0]


def test_an_ap_or_a_user_without_paths_gets_no_share(example):
    snr = np.array([[0, 0, 0], [10, 1, 0], [1, 10, 0]], float)
    d, shares = example["settle"](snr, antennas=2)
    assert np.all(np.isfinite(d) & (d > 0))
    assert np.array_equal(shares > 0, snr > 0)
    assert shares.sum(axis=1)[1:] == pytest.approx(1, abs=0.05)


def test_workers_give_the_same_rate(example):
    one, two = (
        rate(SMALL_APS, scheme=example["joint_loaded"], drops=20, draws=1, jobs=n) for n in (1, 2)
    )
    assert two.rate == pytest.approx(one.rate)
