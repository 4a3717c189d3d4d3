"""What the step in (14) costs as the array grows, at 30 dB on the drop of chapters 6 to 8."""

import numpy as np
from matplotlib.figure import Figure

from fbmc_book.array_size import array_sweep, plot_users
from fbmc_lib import Scenario
from fbmc_lib.channel.sampling import make_drop

NEAR_AN_AP = 0


def sweep(combiner, antennas, draws):
    scenario, rng = Scenario(combiner=combiner), np.random.default_rng(1)
    return array_sweep(scenario, make_drop(scenario, rng), antennas, 1e-3, draws, rng)


def test_under_mrc_the_gap_remains_with_64_antennas():
    gap, error = sweep("mrc", [64], 200).step[:, 0, 1]
    assert gap > 4 * error


def test_under_zf_only_the_user_near_an_ap_has_a_gap_and_antennas_shrink_it():
    gaps, errors = sweep("zf", [8, 64], 150).step
    small, large = gaps[:, NEAR_AN_AP]
    assert small - large > 4 * np.hypot(*errors[:, NEAR_AN_AP])
    assert abs(np.delete(gaps, NEAR_AN_AP, axis=1)).max() < 0.01


def test_each_user_gets_a_curve_of_its_values():
    axes, estimates = Figure().subplots(), np.arange(12.0).reshape(2, 3, 2)
    plot_users(axes, [8, 16, 32], estimates)
    assert [list(bars.lines[0].get_ydata()) for bars in axes.containers] == [[0, 2, 4], [1, 3, 5]]
