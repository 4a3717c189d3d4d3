"""Runs that would give a wrong number are refused by cause, and the notes travel with the rest."""

import runpy
from pathlib import Path

import numpy as np
import pytest

from fbmc_lib import InputError, Paths, Scenario, Scheme, ap_powers, ber, load_scenario, rate
from fbmc_lib.experiments.results import result_rows, result_to_dict

INPUTS = Path(__file__).parents[1] / "data" / "inputs"
OWN = runpy.run_path(str(INPUTS / "own_functions.py"))
LIMITED = Scenario(ap_power_dbm=23, aps=2, subcarriers=32)
pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("run", [rate, ber])
@pytest.mark.parametrize(
    ("keys", "options", "cause"),
    [
        ({}, {"scheme": OWN["loud"]}, "20.0 dB more than ZF"),
        ({}, {"scheme": OWN["faint"]}, "dB less than ZF"),
        ({"antennas": 4}, {"scheme": OWN["loud"]}, "dB more than MRC"),
        ({}, {"scheme": OWN["batched"]}, "missing axis="),
        ({"ap_power_dbm": 23}, {"scheme": OWN["wrong_power"]}, r"radiate 1\d\.\d times what its"),
        ({"ap_power_dbm": 23, "antennas": 4}, {"scheme": OWN["square"]}, "misses its limit"),
        ({"ap_power_dbm": 23}, {"path_loss": OWN["bels"]}, "path_loss bels.* no path loss"),
        ({"ap_power_dbm": 23}, {"fading": OWN["unit"]}, "fading unit.* no path loss"),
        ({"combiner": "rzf"}, {}, "rzf.*ap_power_dbm"),
    ],
)
def test_a_doubt_is_refused_unless_it_is_taken_as_given(run, keys, options, cause):
    scenario = Scenario(aps=2, subcarriers=16, **keys)
    options = options | {"drops": 1, "guide_drops": 0}
    with pytest.raises(InputError, match=f"{cause}.*as_given"):
        run(scenario, **options)
    result = run(scenario.replace(as_given=True), **options)
    passed = [note for note in result.notes if note.startswith("taken as given")]
    assert passed and result_to_dict(result)["notes"] == list(result.notes)
    assert all(passed[0] in row["notes"] for row in result_rows(result))


def test_a_scheme_that_serves_few_links_is_not_faint():
    def nearest_only(response, link):
        served = link.gains == link.gains.max(axis=1, keepdims=True)
        return np.linalg.pinv(response) * served[:, None, None]

    result = rate(Scenario(subcarriers=16), scheme=Scheme("few", combiner=nearest_only), drops=1)
    assert "dB less than ZF" in result.notes[0]


@pytest.mark.parametrize("antennas", [2, 16])
@pytest.mark.parametrize("aps", [1, 8])
def test_a_right_power_is_never_doubted(antennas, aps):
    scheme = Scheme(
        "right", combiner=OWN["conjugate"], taps=1, power=lambda link: 2 * antennas * link.gains
    )
    for users in (1, 2, 4):
        scenario = LIMITED.replace(antennas=antennas, aps=aps, users=users)
        assert not rate(scenario, scheme=scheme, drops=1).notes


def test_an_optional_parameter_named_link_gets_it():
    linked = rate(LIMITED, scheme=OWN["linked"], drops=2)
    assert linked.rate == pytest.approx(rate(LIMITED, scheme=OWN["square"], drops=2).rate)


def test_the_statistical_receiver_needs_draws():
    with pytest.raises(InputError, match="about 100 draws"):
        rate(Scenario(receiver="statistical"), draws=1)


@pytest.mark.parametrize("combiner", ["zf", "mrc", "rzf"])
def test_one_antenna_under_a_limit_is_pointed_to_a_combiner_that_works(combiner):
    scenario = LIMITED.replace(antennas=1, combiner=combiner)
    with pytest.raises(InputError, match="conjugate combiner of your own"):
        rate(scenario)
    conjugate = Scheme("conjugate", combiner=lambda response: response.conj().mT)
    assert rate(scenario, scheme=conjugate, drops=1).rate > 0


@pytest.mark.parametrize("run", [rate, ber])
def test_the_time_steps_of_one_set_give_no_standard_error(run):
    table = load_scenario(paths=INPUTS / "time-steps.csv", subcarriers=16, ap_power_dbm=-10)
    rng = np.random.default_rng(0)
    gains = 1e-6 * rng.standard_normal((2, 1, 2, 4, 2, 2 * 5)).view(complex)
    arrays = table.replace(paths=Paths(gains, rng.uniform(0, 1e-6, (2, 2, 2))))
    for scenario in (table, arrays):
        result = run(scenario)
        assert result.drops > 1 and np.isnan(result.stderr).all()
        assert any("one set of users" in note for note in result.notes)


def test_the_first_window_of_ofdm_covers_the_precursors_of_given_paths():
    scenario = load_scenario(paths=INPUTS / "paths.csv", subcarriers=64)
    first, centred = (
        rate(scenario.replace(timing=timing), scheme="ofdm", snr_db=50).rate
        for timing in ("first", "centre")
    )
    assert first == pytest.approx(centred, rel=0.01)


def test_the_exact_form_says_that_it_is_not_the_mean_rate():
    options = {"scenario": LIMITED, "drops": 2}
    assert "not the mean rate" in rate(method="exact", **options).notes[0]
    assert not rate(method="ergodic", **options).notes


@pytest.mark.parametrize("keys", [{}, {"combiner": "mrc", "antennas": 5}, {"serving_aps": 1}])
def test_the_watts_of_an_snr_are_those_that_the_aps_radiate(keys):
    result = rate(Scenario(**keys), method="exact", snr_db=[0, 20], drops=32)
    size, unit = result.notes[-1].split("20 dB takes about ")[1].split()[:2]
    stated = float(size) * {"mW": 1e-3, "W": 1, "kW": 1e3}[unit]
    radiated = ap_powers(result)[..., 1]
    assert stated == pytest.approx(np.median(radiated[radiated > 0]), rel=0.35)  # it has one digit
