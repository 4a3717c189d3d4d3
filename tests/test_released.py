"""What the releases offered still works. Never regenerate the files that record it."""

import inspect
import json
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name

import numpy as np
import pytest

from fbmc_lib import Paths, Scheme, ap_powers, ber, paper, rate, user_rates
from fbmc_lib.scenario import scenario_from_dict

SMALL = {"aps": 3, "users": 2, "antennas": 4, "subcarriers": 32, "spacing_khz": 240}
# Programs loop over these, so they may not grow either.
CLOSED_LISTS = ("SCHEMES", "BUILT_IN", "METHODS", "CLOSED_FORMS")
pytestmark = pytest.mark.filterwarnings("ignore::fbmc_lib.FbmcWarning")


def recorded(name):
    return json.loads((Path(__file__).parent / "data" / f"released-{name}.json").read_bytes())


def survives(then, now):
    """A table, or a list of names, may gain entries. Any other constant stays as it is."""
    if isinstance(then, dict):
        return all(key in now and survives(value, now[key]) for key, value in then.items())
    if isinstance(then, list) and all(isinstance(entry, str) for entry in then):
        return [entry for entry in now if entry in then] == then
    return now == then


def test_a_list_of_names_may_gain_but_not_lose():
    assert survives(["EPA", "EVA"], ["EPA", "new", "EVA"]) and survives({"a": 1}, {"a": 1, "b": 2})
    assert not any(
        [survives(["EPA", "EVA"], ["EVA"]), survives({"a": 1}, {}), survives([1], [1, 2])]
    )


@pytest.mark.parametrize(
    ("module", "names"),
    [item for release in ("ed32e04", "f2dc79f") for item in recorded(f"names-{release}").items()],
)
def test_names_arguments_and_constants(module, names):
    package, _, leaf = module.rpartition(".")
    found = import_module(module)
    assert not package or getattr(resolve_name(package), leaf) is found
    for name, then in names.items():
        now = getattr(found, name)
        if "value" in then:
            assert survives(then["value"], json.loads(json.dumps(now))), name
        if "keys" in then:
            assert survives(then["keys"], list(now)), name
        if name in CLOSED_LISTS and (members := then.get("value") or then.get("keys")):
            assert list(now) == members, name
        if then.keys() & {"positional", "keywords"}:
            parameters, positional = inspect.signature(now).parameters, then.get("positional", [])
            assert list(parameters)[: len(positional)] == positional, name
            assert set(then.get("keywords", [])) <= parameters.keys(), name
        assert set(then.get("members", [])) <= set(dir(now)), name


@pytest.mark.parametrize("case", recorded("numbers"))
def test_seeded_numbers_of_6e3bbd8(case):
    scenario = scenario_from_dict(SMALL | case["changes"])
    options = case["options"] | {"drops": 3, "draws": 2, "seed": 5}
    found = (
        rate(scenario, **options).rate if case["run"] == "rate" else ber(scenario, **options).errors
    )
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
    run = rate if case["run"] == "rate" else ber
    result = run(scenario_from_dict(SMALL | changes), seed=5, **options)
    derived = {
        "user_rates": lambda: user_rates(result)[:2, :, -1],
        "ap_powers": lambda: ap_powers(result)[:2],
    }
    return {name: derived[name]() if name in derived else getattr(result, name) for name in names}


@pytest.mark.parametrize("case", recorded("numbers-ed32e04") + recorded("numbers-f2dc79f"))
def test_seeded_numbers_of_later_releases(case):
    for name, found in numbers_of(case, case["values"]).items():
        values = case["values"][name]
        np.testing.assert_allclose(np.ravel(found), values, rtol=1e-8, atol=1e-13, err_msg=name)
