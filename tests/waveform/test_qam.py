import numpy as np
import pytest
from scipy.stats import norm

from fbmc_lib.waveform.qam import QAM_ORDERS, amplitudes, awgn_ber, decide


@pytest.mark.parametrize("order", QAM_ORDERS)
def test_levels_have_unit_power_and_neighbours_differ_in_one_bit(order):
    labels = np.arange(round(order**0.5))
    levels = amplitudes(labels, order)
    assert np.mean(levels**2) == pytest.approx(1)
    assert np.array_equal(decide(levels, order), labels)
    ascending = labels[np.argsort(levels)]
    assert np.all(np.bitwise_count(ascending[1:] ^ ascending[:-1]) == 1)


@pytest.mark.parametrize("order", QAM_ORDERS)
@pytest.mark.parametrize("ebn0_db", [-5, 8])
def test_awgn_formula_equals_the_sum_over_decision_regions(order, ebn0_db):
    bits = np.log2(order)
    labels = np.argsort(amplitudes(np.arange(round(order**0.5)), order))
    levels = amplitudes(labels, order)
    edges = np.r_[-np.inf, (levels[1:] + levels[:-1]) / 2, np.inf]
    deviation = np.sqrt(1 / (bits * 10 ** (ebn0_db / 10)))
    lands_in = np.diff(norm.cdf(edges, levels[:, None], deviation))
    wrong_bits = np.bitwise_count(labels[:, None] ^ labels)
    expected = (lands_in * wrong_bits).sum(axis=1).mean() / (bits / 2)
    assert awgn_ber(ebn0_db, order) == pytest.approx(expected)
