import importlib
import pickle
import sys

import numpy as np
import pytest

from fbmc_lib import InputError, Layout, Scenario, ber, compare, rate, user_rates
from fbmc_lib.analysis.equivalent_channel import simulated_budget
from fbmc_lib.experiments.link import mean_wanted_gain, radiate
from fbmc_lib.experiments.study import Study
from fbmc_lib.own_code import pickled, readers_modules
from fbmc_lib.precoding.downlink import Downlink
from fbmc_lib.precoding.power import stream_power, watts
from fbmc_lib.precoding.schemes import BUILT_IN, Scheme, as_scheme

SMALL = Scenario(aps=3, users=2, antennas=6, subcarriers=32, spacing_khz=120)
FIXED = SMALL.replace(layout=Layout([(0, 0), (900, 0), (0, 400)], [(50, 50), (700, 300)]))


def equation_5(ap, subcarriers):
    bins = 2 * np.pi * (subcarriers[:, None] + np.array([-0.5, 0, 0.5])) / ap.scenario.subcarriers
    theta = np.exp(-1j * bins[..., None] * ap.tap_delays)
    return np.einsum("mjp,mpnu->mjnu", np.linalg.inv(theta), np.linalg.pinv(ap.response(bins)))


def zeros(ap, subcarriers):
    return np.zeros((len(subcarriers), 3, ap.scenario.antennas, ap.scenario.users))


PINV, EQUATION_5 = Scheme("pinv", combiner=np.linalg.pinv), Scheme("five", precoder=equation_5)


@pytest.mark.parametrize("name", BUILT_IN)
@pytest.mark.parametrize(
    "changes", [{}, {"offset_error_samples": 0.4, "timing": "centre", "doppler_hz": 900}]
)
def test_pinv_is_the_built_in_zf(name, changes):
    kept = {key: getattr(BUILT_IN[name], key) for key in ("waveform", "taps", "c1", "aligned")}
    own = rate(
        SMALL.replace(**changes), scheme=Scheme("mine", combiner=np.linalg.pinv, **kept), drops=3
    )
    built_in = rate(SMALL.replace(**changes), scheme=name, drops=3)
    assert own.scheme == "mine"
    np.testing.assert_allclose(user_rates(own), user_rates(built_in), rtol=1e-9)


@pytest.mark.parametrize("scenario", [SMALL, FIXED.replace(ap_phase_error_deg=10)])
def test_equation_5_as_a_tap_design(scenario):
    for run, name, options in (
        (rate, "rate", {"drops": 30}),
        (ber, "ber", {"drops": 4, "qam": 64}),
    ):
        own, built_in = (
            run(scenario, scheme=s, draws=1, **options) for s in (EQUATION_5, "proposed")
        )
        assert np.all(abs(getattr(own, name) - getattr(built_in, name)) <= 2 * built_in.stderr)
    trials = [
        Study(scenario, as_scheme(s), None, 1, 1, 0).trial(4, 1) for s in (EQUATION_5, "proposed")
    ]
    own, built_in = (trial.link.precoder(next(trial.batches())) for trial in trials)
    np.testing.assert_allclose(own, built_in, atol=1e-9 * abs(own).max())


@pytest.mark.parametrize("scenario", [SMALL, FIXED])
def test_a_tap_design_is_judged_across_the_band(scenario):
    def upper_half(ap, subcarriers):
        return equation_5(ap, subcarriers) * (subcarriers >= 16)[:, None, None, None]

    options = {"snr_db": -10, "drops": 100, "draws": 1}
    half = rate(scenario, scheme=Scheme("half", precoder=upper_half), **options)
    assert abs(half.rate - rate(scenario, **options).rate / 2) < 4 * half.stderr


@pytest.mark.parametrize("changes", [{}, {"ap_power_dbm": 23}, {"receiver": "one-tap"}])
def test_a_precoder_of_zeros_gives_rate_0(changes):
    silent = Scheme("silent", precoder=zeros)
    scenario = SMALL.replace(as_given=True, **changes)
    assert not rate(scenario, scheme=silent, drops=2).rate.any()
    result = ber(scenario, scheme=silent, drops=1, guide_drops=0)
    assert result.ber == pytest.approx(0.5, abs=2 / np.sqrt(result.bits))


@pytest.mark.parametrize("design", [PINV, EQUATION_5])
def test_sampled_power_and_gain_meet_the_closed_forms(design):
    scenario, ratios = SMALL.replace(ap_power_dbm=23, aps=2), []
    for index in range(8):
        own, known = (
            Study(scenario, as_scheme(s), None, 8, 1, 0).trial(index, 1).link
            for s in (design, "proposed")
        )
        ratios.append(
            [
                np.mean(own.weights / known.weights),
                np.mean(mean_wanted_gain(own) / mean_wanted_gain(known)),
            ]
        )
    assert np.all(
        abs(np.mean(ratios, axis=0) - 1) < 4 * np.std(ratios, axis=0, ddof=1) / np.sqrt(8)
    )


def test_a_readers_taps_radiate_the_limit():
    matched = Scheme("matched", combiner=lambda response: response.conj().swapaxes(-1, -2))
    study, rng = (
        Study(SMALL.replace(ap_power_dbm=23), as_scheme(matched), None, 12, 1, 0),
        np.random.default_rng(0),
    )
    powers = []
    for trial in (study.trial(index, 4) for index in range(12)):
        taps = trial.link.precoder(next(trial.batches()))[:, 0]
        signals = [
            radiate(trial.link, 0, each, rng.choice([-1.0, 1.0], (2, 32, 8)))[1] for each in taps
        ]
        powers.append((abs(np.array(signals)) ** 2).sum() / (4 * 4 * 32))
    assert abs(np.mean(powers) - watts(23)) < 4 * np.std(powers, ddof=1) / np.sqrt(12)


def test_a_scheme_may_carry_its_closed_forms():
    def power(link):
        return stream_power(link.scenario, link.grid, link.gains, link.compensation)

    def mean_gain(link, cp):
        return mean_wanted_gain(Downlink(**vars(link) | {"scheme": "proposed"}), cp)

    own = Scheme("mine", combiner=np.linalg.pinv, power=power, mean_gain=mean_gain)
    limited = SMALL.replace(ap_power_dbm=23)
    assert rate(limited, scheme=own, drops=2).rate == pytest.approx(rate(limited, drops=2).rate)
    options = {"qam": 16, "drops": 2, "guide_drops": 0}
    assert ber(limited, scheme=own, **options).errors == ber(limited, **options).errors


def test_no_result_comes_from_an_earlier_version_of_the_function():
    scale = [1]
    scheme = Scheme("scaled", combiner=lambda response: scale[0] * np.linalg.pinv(response))
    options = {"scheme": scheme, "snr_db": 0, "drops": 2, "cache": True}
    before = rate(SMALL, **options).rate
    scale[0] = 0.7
    assert rate(SMALL, **options).rate < before - 0.5


def test_a_worker_gets_the_code_and_not_the_modules_name(tmp_path, monkeypatch):
    (tmp_path / "readers_idea.py").write_text("def combine(response):\n    return 7\n")
    monkeypatch.syspath_prepend(tmp_path)
    scheme = Scheme("mine", combiner=importlib.import_module("readers_idea").combine)
    sent = pickled(scheme, readers_modules())
    del sys.modules["readers_idea"]
    (tmp_path / "readers_idea.py").write_text("def combine(response):\n    return 'newer'\n")
    assert pickle.loads(sent).combiner(None) == 7


def failing(*_):
    return 1 / 0


def forgetful(*_):
    pass


@pytest.mark.parametrize(
    ("parts", "options", "cause"),
    [
        (
            {"combiner": np.conj},
            {},
            r"combiner of mine, conjugate, returned shape .*antennas, users",
        ),
        ({"combiner": lambda h: np.linalg.pinv(h) * np.nan}, {}, "NaN"),
        ({"precoder": failing}, {}, r"failing, raised ZeroDivisionError.*line \d+.*taps, antennas"),
        ({"precoder": forgetful}, {}, "forgetful, returned None"),
        ({"precoder": zeros, "taps": 5}, {}, r"here \(\d+, 5, 6, 2\)"),
        ({"combiner": np.linalg.pinv}, {"method": "exact"}, "your own function; use --method sim"),
        ({"combiner": np.linalg.pinv, "precoder": zeros}, {}, "not both"),
        ({"combiner": "zf"}, {}, "combiner should be callable"),
        ({"waveform": "otfs"}, {}, "waveform"),
        ({"c1": 3}, {}, "should divide"),
    ],
)
def test_faults_are_named(parts, options, cause):
    with pytest.raises(InputError, match=cause):
        rate(SMALL, scheme=Scheme("mine", **parts), drops=1, **options)


def test_a_bare_function_and_a_taken_name_are_refused():
    with pytest.raises(InputError, match="wrap your function"):
        rate(scheme=np.linalg.pinv)
    with pytest.raises(InputError, match="another name"):
        rate(scheme=Scheme("proposed", combiner=np.linalg.pinv))


def test_an_ap_shows_its_paths_and_an_edit_to_them_has_no_effect():
    def from_paths(ap, subcarriers):
        omega = 2 * np.pi * subcarriers / ap.scenario.subcarriers
        turns = np.exp(-1j * omega[:, None, None] * (ap.delays[:, None] + ap.offsets))
        response = np.einsum("mlu,lun->mun", turns, ap.estimate)
        ap.estimate[:], ap.delays[:] = 0, 0
        return np.linalg.pinv(response)[:, None]

    found = compare(SMALL, [Scheme("paths", precoder=from_paths, taps=1), "single-tap"], drops=2)
    np.testing.assert_allclose(found.lead, 0, atol=1e-9)


def test_a_span_widens_the_count_of_interference_and_never_narrows_it():
    def interference(span):
        trial = Study(SMALL, Scheme("mine", span=span), None, 1, 1, seed=0).trial(0, 1)
        draw = next(trial.single_draws())
        own, whole = (simulated_budget(trial.link, draw, span=n)["coherent"] for n in (None, 16))
        return own.interference / whole.interference

    assert np.all(interference(None) < 1)
    np.testing.assert_array_equal(interference(1), interference(None))
    np.testing.assert_array_equal(interference(100), 1)
    with pytest.raises(InputError, match="span"):
        Scheme("mine", span=0)
