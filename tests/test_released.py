"""The releases' seeded numbers still come out. Never regenerate the files that record them."""

import json
from pathlib import Path

import numpy as np
import pytest

from fbmc_lib import Paths, Scheme, ap_powers, ber, paper, rate, user_rates
from fbmc_lib.scenario import scenario_from_dict

SMALL = {"aps": 3, "users": 2, "antennas": 4, "subcarriers": 32, "spacing_khz": 240}
# Those releases refused no doubt, and guided no BER unasked.
AS_GIVEN, UNGUIDED = {"as_given": True}, {"guide_drops": 0}
pytestmark = pytest.mark.filterwarnings("ignore::fbmc_lib.FbmcWarning")


def recorded(name):
    return json.loads((Path(__file__).parent / "data" / f"released-{name}.json").read_bytes())


@pytest.mark.parametrize("case", recorded("numbers"))
def test_seeded_numbers_of_6e3bbd8(case):
    scenario = scenario_from_dict(SMALL | AS_GIVEN | case["changes"])
    options = case["options"] | {"drops": 3, "draws": 2, "seed": 5}
    if case["run"] == "rate":
        found = rate(scenario, **options).rate
    else:
        found = ber(scenario, **UNGUIDED | options).errors
    assert found == pytest.approx(case["values"], rel=1e-9)


def paths_with_an_empty_link(snapshots):
    rng = np.random.default_rng(0)
    a = 1e-5 * rng.standard_normal((snapshots, 2, 1, 3, 4, 3, 2)).view(complex)
    a[:, 0, :, 1] = 0
    return Paths(a, rng.uniform(0, 2e-6, (snapshots, 2, 3, 3)))


def noisy_estimates(scenario, drop, taps, rng):
    return taps, taps * (1 + 0.1 * rng.standard_normal(taps.shape))


SCHEMES = {
    "pinv": Scheme("pinv", combiner=np.linalg.pinv),
    "joint": Scheme("joint", joint=True),
    "joint ofdm": Scheme("joint ofdm", waveform="ofdm", joint=True),
}


def numbers_of(case, names):
    changes, options = dict(case["changes"]), dict(case["options"])
    if case["run"] == "paper":
        return {"rate": paper.user_rate(**changes, **options, seed=5)}
    if "paths" in changes:
        changes["paths"] = paths_with_an_empty_link(changes["paths"])
    if "fading" in options:
        options["fading"] = noisy_estimates
    options["scheme"] = SCHEMES.get(options["scheme"], options["scheme"])
    scenario = scenario_from_dict(SMALL | AS_GIVEN | changes)
    if case["run"] == "rate":
        result = rate(scenario, seed=5, **options)
    else:
        result = ber(scenario, seed=5, **UNGUIDED | options)
    derived = {
        "user_rates": lambda: user_rates(result)[:2, :, -1],
        "ap_powers": lambda: ap_powers(result)[:2],
    }
    if case["run"] == "ber":  # those releases gave 0 ± 0 in place of a bound
        derived["ber"] = lambda: np.where(result.upper_bound, 0, result.ber)
        derived["stderr"] = lambda: np.where(result.upper_bound, 0, result.stderr)
    return {name: derived[name]() if name in derived else getattr(result, name) for name in names}


def lost_its_precursors(case):
    """OFDM's first window opened too late for the interpolation of given paths."""
    changes = case["changes"]
    return "paths" in changes and "timing" not in changes and case["options"]["scheme"] == "ofdm"


LATER_CASES = recorded("numbers-ed32e04") + recorded("numbers-f2dc79f")


@pytest.mark.parametrize("case", [case for case in LATER_CASES if not lost_its_precursors(case)])
def test_seeded_numbers_of_later_releases(case):
    for name, found in numbers_of(case, case["values"]).items():
        values = case["values"][name]
        np.testing.assert_allclose(np.ravel(found), values, rtol=1e-8, atol=1e-13, err_msg=name)


@pytest.mark.parametrize("case", [case for case in LATER_CASES if lost_its_precursors(case)])
def test_the_corrected_window_does_better_than_the_recorded_one(case):
    metric = case["run"]
    gain = numbers_of(case, [metric])[metric][-1] - case["values"][metric][-1]
    assert gain > 0 if metric == "rate" else gain < 0
