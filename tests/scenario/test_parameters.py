import math

import numpy as np
import pytest

from fbmc_lib.errors import InputError
from fbmc_lib.scenario import DelayProfile, Layout, Scenario


def test_defaults_are_the_papers():
    scenario = Scenario()
    assert (scenario.aps, scenario.users, scenario.antennas) == (8, 4, 16)
    assert (scenario.radius_m, scenario.channel, scenario.sample_rate_hz) == (1000, "EVA", 7.68e6)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"taps": 4}, "taps should be odd"),
        ({"c1": 3}, "c1 = 3 should divide subcarriers/2 = 128"),
        ({"c1": 256}, "c1 = 256 should divide"),
        ({"c1": 0}, "c1 should be greater"),
        ({"subcarriers": 255}, "subcarriers should be even"),
        ({"radius_m": math.nan}, "radius_m should be"),
        ({"shadowing_db": "nan"}, "shadowing_db should be"),
        ({"spacing_khz": math.inf}, "spacing_khz should be"),
        ({"spacing_khz": 10**400}, "spacing_khz should be"),
        ({"spacing_khz": "7,5"}, "spacing_khz should be one number, with a point"),
        ({"aps": math.nan}, "aps should be"),
        ({"aps": 2.5}, "aps should be a valid integer"),
        ({"aps": True}, "aps should be a number"),
        ({"aps": None}, "aps should be"),
        ({"aps": 10**6}, "aps should be less than or equal to 4096"),
        ({"overlap": 9}, "overlap should be less"),
        ({"combiner": "mmse"}, "combiner should be 'zf', 'mrc' or 'rzf'"),
        ({"antenas": 8}, "unknown scenario key 'antenas'; did you mean 'antennas'"),
        ({"channel": "EVB"}, "unknown channel 'EVB'; did you mean 'EVA'"),
        ({"channel": "TDL-A"}, "needs delay_spread_ns"),
        ({"layout": "sites.csv"}, "layout should be a Layout"),
        ({"serving_aps": 9}, "serving_aps = 9 is more than aps = 8"),
        ({"power_control": "fractional"}, "set ap_power_dbm"),
        ({"frame_margin": 1}, "set frame_symbols"),
        ({"frame_symbols": 14, "frame_margin": 0}, "frame_margin should be greater than 0"),
        ({"csi_nmse": 1}, "csi_nmse should be less than 1"),
    ],
)
def test_impossible_scenario_names_its_parameter(changes, message):
    with pytest.raises(InputError, match=message):
        Scenario().replace(**changes)


@pytest.mark.parametrize(
    "changes",
    [
        {"aps": 256, "users": 64, "antennas": 256, "subcarriers": 4096},
        {"antennas": 5},
        {"frame_symbols": 14, "frame_margin": 0.75},
        {"antennas": 1, "combiner": "mrc"},
        {"c1": 128, "taps": 1},
        {"aps": np.int64(3), "spacing_khz": np.float32(7.5)},
    ],
)
def test_possible_scenario_is_kept(changes):
    scenario = Scenario(**changes)
    assert {key: getattr(scenario, key) for key in changes} == changes


def test_delay_spread_that_does_nothing_is_doubted():
    (doubt,) = Scenario(delay_spread_ns=300).notes
    assert "no effect on channel EVA" in doubt


@pytest.mark.parametrize(
    ("kind", "parts", "message"),
    [
        (Layout, ([], [(0, 0)]), "no aps"),
        (Layout, ([(0, 0)], [], "", [1, 2]), "2 ap_heights_m for 1 aps"),
        (Layout, ([(0, 0)], [(9, 9)], "", [], [2]), "the APs need them"),
        (Layout, ([(0, 0, 0)], [(1, 1)]), "pair of numbers"),
        (Layout, ([(0, math.nan)], [(1, 1)]), "finite"),
        (DelayProfile, ([0, 10], [0]), "same length"),
        (DelayProfile, ([-1], [0]), "negative"),
        (DelayProfile, ([], []), "at least one"),
    ],
)
def test_impossible_table_is_refused(kind, parts, message):
    with pytest.raises(InputError, match=message):
        kind(*parts)
