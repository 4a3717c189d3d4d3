"""The taps of ``book/examples/least_squares.py``."""

import csv
import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from fbmc_lib import InputError, Scenario, ap_powers, compare, load_scenario, rate, user_rates
from fbmc_lib.analysis.equivalent_channel import simulated_reception
from fbmc_lib.analysis.ofdm_channel import ofdm_equivalent_channel, ofdm_neighbourhood
from fbmc_lib.channel.sampling import complex_normal, make_draw, make_drop
from fbmc_lib.cli import main
from fbmc_lib.experiments.link import run_link
from fbmc_lib.experiments.own_checks import power_sample
from fbmc_lib.precoding.downlink import make_downlink
from fbmc_lib.publishing.sources import source_root
from fbmc_lib.scenario import Paths
from fbmc_lib.waveform.prototype import Pulse

DATA = Path(__file__).parents[1] / "data"
EXAMPLE = source_root() / "book" / "examples" / "least_squares.py"
SMALL = Scenario(aps=3, users=2, antennas=6, subcarriers=32, spacing_khz=120)
REFERENCE = list(csv.DictReader((DATA / "least_squares.csv").read_text().splitlines()))


@pytest.fixture(scope="module")
def least_squares():
    return runpy.run_path(str(EXAMPLE))["least_squares"]


def link_and_draw(scenario, scheme):
    rng = np.random.default_rng(0)
    drop = make_drop(scenario, rng)
    return make_downlink(scenario, drop, scheme), make_draw(scenario, drop, rng)


@pytest.mark.parametrize("row", REFERENCE, ids=lambda row: row["spacing_khz"])
def test_the_rates_meet_a_separate_implementation(least_squares, row):
    scenario = load_scenario(None, layout=str(DATA / "sites.csv"), spacing_khz=row["spacing_khz"])
    snr_db = float(row["snr_db"])
    result = rate(scenario, scheme=least_squares(snr_db, c=1 / 16), snr_db=snr_db, draws=48)
    expected = [float(row[f"user_{user}"]) for user in range(4)]
    assert user_rates(result).mean(axis=0)[:, 0] == pytest.approx(expected, abs=0.15)


@pytest.mark.parametrize(
    "changes", [{}, {"prototype": "hermite", "taps": 5, "timing": "centre", "csi_nmse": 0.01}]
)
def test_the_sums_over_paths_are_those_over_all_frequencies(least_squares, changes):
    scenario = SMALL.replace(**changes)
    aps, users, antennas, size = 3, 2, 6, 32

    def over_frequencies(ap, subcarriers):
        (m,) = subcarriers
        w = abs(np.fft.fft(Pulse.of(scenario).taps(size), 8 * size)) ** 2 / (8 * size)
        omega = 2 * np.pi * (m + np.arange(8 * size) / 8) / size
        b = np.exp(-1j * np.outer(omega, ap.tap_delays))
        g = np.einsum("wj,wun->wujn", b, ap.response(omega)).reshape(len(w), users, -1)
        gram = np.tensordot(w, g.conj().mT @ g, 1)
        r = np.kron(b.conj().T * w @ b, np.eye(antennas))
        columns = []
        for user, gain in enumerate(ap.gains):
            q = 1 / ((antennas - users) * gain * (1 - scenario.csi_nmse))
            alpha = 0.5 * 0.01 / (2 * aps * q) + scenario.csi_nmse * ap.gains.sum()
            p = np.linalg.solve(gram + alpha * r, w @ g[:, user].conj())
            columns.append(p * np.sqrt(q / (p.conj() @ r @ p).real))
        return np.transpose(columns).reshape(1, -1, antennas, users)

    scheme = least_squares(20, c=0.5)
    fast, plain = (
        link.taps(draw, np.array([21]))
        for link, draw in (
            link_and_draw(scenario, each)
            for each in (scheme, replace(scheme, precoder=over_frequencies))
        )
    )
    np.testing.assert_allclose(fast, plain, atol=1e-6 * abs(plain).max())


@pytest.mark.parametrize(("spacing_khz", "cp"), [(120, 3), (480, 20), (960, 50)])
def test_ofdms_tap_minimises_the_error_of_the_librarys_gains(least_squares, spacing_khz, cp):
    """The gains from one subcarrier to all the estimates are linear in its tap."""
    scenario, m = SMALL.replace(spacing_khz=spacing_khz, channel="ETU"), 5
    scheme = least_squares(20, c=1, cp=cp)
    link, draw = link_and_draw(scenario, scheme)
    around = ofdm_neighbourhood(link, cp)

    def gains_from(antenna):
        """Shape (aps, receiving users, receiving subcarriers, symbols)."""

        def one_antenna(ap, subcarriers):
            return np.tile(np.eye(6)[antenna][:, None], (len(subcarriers), 1, 1, 2))

        probe = replace(link, design=replace(scheme, precoder=one_antenna))
        by_receiver = [
            ofdm_equivalent_channel(probe, draw, cp, (m - gap) % 32)[:, :, 0, index]
            for index, gap in enumerate(around.subcarriers)
        ]
        return np.stack(by_receiver, axis=2)

    g = np.stack([gains_from(antenna) for antenna in range(6)], axis=-1)
    taps = link.taps(draw, np.array([m]))[:, 0, 0]
    for ap, user in np.ndindex(3, 2):
        rows, q = g[ap].reshape(-1, 6), 1 / (4 * link.gains[ap, user])
        wanted = g[ap, user, -around.subcarriers[0], -around.slots[0]]
        p = np.linalg.solve(rows.conj().T @ rows + 0.01 / (2 * 3 * q) * np.eye(6), wanted.conj())
        np.testing.assert_allclose(taps[ap, :, user], p * q**0.5 / np.linalg.norm(p), rtol=1e-6)


def test_the_link_with_all_subcarriers_in_use_agrees_with_the_gains(least_squares):
    scenario = Scenario(subcarriers=32, aps=4, spacing_khz=240, timing="centre")
    link, draw = link_and_draw(scenario, least_squares(40))
    found = simulated_reception(link, draw, np.arange(32))["coherent"]
    symbols = np.random.default_rng(1).choice([-1.0, 1.0], (4, 32, 2020))
    errors = (run_link(link, draw, symbols) - found.gain.T[..., None] * symbols)[..., 10:-10]
    ratios = (errors**2 / found.interference.T[..., None]).reshape(-1, 40, 50).mean(axis=(0, 2))
    stderr = ratios.std(ddof=1) / np.sqrt(len(ratios))
    assert abs(ratios.mean() - 1) < 4 * stderr < 0.02


def unequal_paths():
    rng = np.random.default_rng(0)
    amplitudes = 1e-5 * complex_normal((2, 3, 6, 4), rng)
    amplitudes[0, 1] = 0  # a link with no path
    return Paths(amplitudes, rng.uniform(0, 3e-6, (2, 3, 4)))


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"antennas": 2},
        {"taps": 1, "serving_aps": 2},
        {"overlap": 2, "offset_error_samples": 0.3},
        {"ap_power_dbm": 23, "power_control": "fractional", "serving_aps": 1},
        {"ap_power_dbm": 23, "antennas": 1},
        {"ap_power_dbm": 23, "paths": unequal_paths()},
    ],
    ids=lambda changes: " ".join(changes),
)
def test_any_scenario_runs_and_radiates_the_stated_power_in_every_draw(least_squares, changes):
    scenario = SMALL.replace(**changes)
    snr_db = None if "ap_power_dbm" in changes else 20
    scheme = least_squares(snr_db)
    assert rate(scenario, scheme=scheme, snr_db=snr_db, drops=1, draws=1).rate[0] > 0
    link, _ = link_and_draw(scenario, scheme)
    stated = link.weights**2 * link.unweighted_power()
    for sampled in power_sample(link):
        np.testing.assert_allclose(sampled, stated, rtol=1e-8)


def test_it_radiates_the_mean_of_zf_or_the_limit(least_squares):
    schemes = ["single-tap", least_squares(20), least_squares(20, back_off_db=1, name="faint")]
    found = compare(SMALL.replace(csi_nmse=0.1), schemes, snr_db=20, drops=2)
    assert found.power_db == pytest.approx([0, 0, -1], abs=1e-9)
    result = rate(SMALL.replace(ap_power_dbm=30), scheme=least_squares(), drops=2)
    np.testing.assert_allclose(ap_powers(result), 1)


def test_bad_values_are_refused(least_squares):
    with pytest.raises(InputError, match="give least_squares an snr_db"):
        rate(SMALL, scheme=least_squares(), drops=1)
    with pytest.raises(InputError, match="c should"):
        least_squares(20, c=0)
    with pytest.raises(InputError, match="cp should"):
        least_squares(20, cp=-1)


def test_the_commands_of_its_docstring_run(monkeypatch, capsys):
    monkeypatch.chdir(EXAMPLE.parent)
    commands = [line.split() for line in EXAMPLE.read_text("utf-8").splitlines()[2:4]]
    for program, *arguments in commands:
        assert program == "fbmc"
        assert main([*arguments, "--drops", "2", "--jobs", "1"]) == 0
        assert "least squares" in capsys.readouterr().out


def test_workers_give_the_same_rate(least_squares):
    one, two = (
        rate(SMALL, scheme=least_squares(20), snr_db=20, drops=40, draws=1, jobs=n) for n in (1, 2)
    )
    assert two.rate == pytest.approx(one.rate)
