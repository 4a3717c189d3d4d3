import shutil
from itertools import product
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from matplotlib.collections import PathCollection

from fbmc_book.rows import read_rows
from fbmc_lib import InputError, Scenario, ber, load_scenario, rate, sweep, user_rates
from fbmc_lib.running import runner
from fbmc_lib.sweeps.plot import MAX_PANELS, plot_sweep
from fbmc_lib.sweeps.table import placed_texts

SMALL = Scenario(aps=2, users=2, antennas=4, subcarriers=32)
FAST = {"method": "exact", "drops": 2, "out": None}


def test_each_row_is_that_of_a_single_run():
    before = dict(matplotlib.rcParams)
    options = {"snr_db": [0, 20], "drops": 3, "seed": 5}
    vary = {"APs": np.array([1, 3]), "combiner": ["zf", "MRC"]}
    result = sweep(SMALL, vary, scheme=["proposed", "ofdm"], cp=4, **options)
    expected = []
    for aps, combiner, scheme in product([1, 3], ["zf", "mrc"], ["proposed", "ofdm"]):
        cp = 4 if scheme == "ofdm" else None
        one = rate(SMALL.replace(aps=aps, combiner=combiner), scheme=scheme, cp=cp, **options)
        points = zip(one.snr_db, one.rate, one.stderr, strict=True)
        expected += [(aps, combiner, scheme, cp, *point) for point in points]
    columns = ("aps", "combiner", "scheme", "cp", "snr_db", "rate", "stderr")
    rows = read_rows("_build/sweep/sweep.csv")
    assert [tuple(row[name] for name in columns) for row in rows] == expected
    assert rows == result.rows and dict(matplotlib.rcParams) == before
    assert [path.read_bytes()[:4] for path in result.files] == [
        b"aps,",
        b"\x89PNG",
        b"%PDF",
        b'{\n "',
    ]


def test_ber_over_files_of_the_same_name():
    Path("profile.csv").write_text("delay_ns,power_db\n0,0\n9000,-1\n")
    channels = ["inputs/profile.csv", Path("profile.csv"), "flat"]
    options = {"qam": 16, "ebn0_db": [0, 60], "drops": 2, "guide_drops": 0}
    result = sweep(SMALL, {"channel": channels}, metric="ber", out=None, **options)
    labels = ["profile.csv (1)", "profile.csv (2)", "flat"]
    assert [row["channel"] for row in result.rows[::2]] == labels
    second = ber(SMALL.replace(channel=load_scenario(channel="profile.csv").channel), **options)
    assert [row["errors"] for row in result.rows[2:4]] == second.errors.tolist()

    axes = plot_sweep(result.plan, result.rows).axes[0]
    drawn = np.concatenate([line.get_ydata() for line in axes.lines if line.get_label()[0] != "_"])
    assert axes.get_yscale() == "log"
    assert 0 < np.isnan(drawn).sum() == sum(row["errors"] == 0 for row in result.rows)
    arrows = [each for each in axes.collections if isinstance(each, PathCollection)]
    bounds = [row["ber"] for row in result.rows if row["upper_bound"]]
    assert sorted(y for each in arrows for _, y in each.get_offsets()) == sorted(bounds)


def test_a_delay_spread_is_for_the_channels_that_take_one():
    vary = {"channel": ["EVA", "TDL-A"]}
    rows = sweep(SMALL, vary, settings={"delay_spread_ns": 300}, snr_db=40, **FAST).rows
    alone = [SMALL, SMALL.replace(channel="TDL-A", delay_spread_ns=300)]
    expected = [rate(each, snr_db=40, method="exact", drops=2).rate[0] for each in alone]
    assert [row["rate"] for row in rows] == expected


def test_the_results_give_the_users_rates_and_print_as_a_short_table():
    result = sweep(SMALL, {"taps": [1, 3]}, snr_db=range(15), drops=2, out=None)
    assert [each.scenario.taps for each in result.results] == [1, 3]
    means = np.concatenate([user_rates(each).mean(axis=(0, 1)) for each in result.results])
    np.testing.assert_allclose(means, [row["rate"] for row in result.rows])
    title, headings, first, *_ = repr(result).splitlines()
    assert "the first 20 of 30 rows" in title and headings.startswith("taps  SNR (dB)")
    assert first.split()[:3] == ["1", "0", f"{means[0]:.3f}"]
    assert result._repr_html_().count("<tr>") == 21


def test_a_large_sweep_keeps_no_users_rates_and_finds_them_again(monkeypatch):
    options = {"vary": {"taps": [1, 3]}, "snr_db": 10, "drops": 2, "out": None}
    kept = sweep(SMALL, **options).results[0]
    monkeypatch.setattr("fbmc_lib.sweeps.running.MAX_KEPT_RATES", kept.samples.size)
    light = sweep(SMALL, **options).results[0]
    assert light.samples is None
    np.testing.assert_allclose(user_rates(light), user_rates(kept))


def test_the_scenario_need_only_be_possible_on_the_grid():
    vary = {"delay_spread_ns": [100, 3000]}
    rows = sweep(SMALL, vary, settings={"channel": "TDL-A"}, snr_db=40, **FAST).rows
    assert rows[0]["rate"] > rows[1]["rate"]


@pytest.mark.parametrize("layouts", [["inputs/sites.csv", "none"], [None, "inputs/sites.csv"]])
def test_a_point_with_no_layout_keeps_its_own_aps_and_users(layouts):
    rows = sweep(SMALL, {"layout": layouts}, snr_db=10, **FAST).rows
    expected = rate(SMALL, snr_db=10, method="exact", drops=2).rate[0]
    assert [row["rate"] for row in rows if row["layout"] is None] == [expected]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"vary": {"taps": [3, 4]}}, r"taps should be odd, not 4 \(at the grid point taps=4\)"),
        ({"vary": {"users": [2, 8], "antennas": [16, 8]}}, "point users=8, antennas=8"),
        ({"vary": {"spacing_khz": [30, 10_000]}}, "symbols late.*spacing_khz=10000"),
        ({"vary": {"spacing_khz": [30, 10_000]}, "metric": "ber"}, "symbols late"),
        ({"vary": {"users": [4, 2]}, "user": 3}, "user should be"),
        ({"vary": {"offset_error_samples": [0, 1]}, "method": "exact"}, "no form for offset"),
        ({"vary": {"channel": ["EVA", "missing.csv"]}}, "no such file"),
        ({"scheme": ["proposed", "ofdm"], "method": "theory"}, "no form for scheme ofdm"),
        ({"scheme": ["proposed", "aligned"], "cp": 4}, "no cyclic prefix"),
        ({"scheme": ["ofdm", "ofdm"]}, "ofdm twice"),
        ({"scheme": []}, "no values"),
        ({"scenario": "inputs/scenario.yaml", "vary": {"aps": [2, 4]}}, "layout fixes it"),
        ({"vary": {"layout": [None, "inputs/sites.csv"], "users": [1, 2]}}, "layout fixes it"),
        ({"vary": {"aps": range(1, 42), "antennas": range(5, 30)}}, "1025 points"),
        ({"vary": {"aps": range(1, 10**12)}}, "past the limit"),
        ({"vary": {"aps": range(1, 102)}, "snr_db": np.linspace(0, 1, 1000)}, "101000 rows"),
        ({"vary": {"aps": []}}, "no values"),
        ({"vary": {"spacing_khz": [30, "3e1"]}}, "30 twice"),
        ({"vary": {"aps": [2]}, "settings": {"aps": 3}}, "twice"),
        ({"vary": {"apps": [2]}}, "did you mean 'aps'"),
        ({"vary": {"snr_db": [0]}}, "an option of its own"),
        ({"vary": {"ap_power_dbm": [None, 23]}}, "only some points"),
        ({"vary": ["aps"]}, "should map"),
        ({"drop": 3}, "did you mean 'drops'"),
        ({"metric": "ber", "snr_db": 3}, "metric rate"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_a_bad_point_is_refused_before_any_work(monkeypatch, options, cause):
    monkeypatch.setattr(runner, "_run_chunk", lambda *_: pytest.fail("work was started"))
    with pytest.raises(InputError, match=cause):
        sweep(**options, cache=False)
    assert not Path("_build").exists()


@pytest.mark.filterwarnings("ignore::fbmc_lib.ClosedFormWarning")
def test_a_poor_closed_form_is_noted_with_its_point():
    scenario = Scenario(channel="ETU", antennas=6)
    result = sweep(scenario, {"spacing_khz": [5, 120]}, method="theory", drops=2, out=None)
    (note,) = [note for note in result.notes if "times the exact" in note]
    assert note.startswith("at spacing_khz=120: ")
    assert {row["spacing_khz"] for row in result.rows if "times the exact" in row["notes"]} == {120}


def test_a_key_with_no_effect_is_noted():
    result = sweep(SMALL, {"noise_figure_db": [5, 9], "taps": [1, 3]}, **FAST)
    (note,) = [note for note in result.notes if "no effect" in note]
    assert note.startswith("noise_figure_db") and all(note in row["notes"] for row in result.rows)


def test_a_text_is_placed_only_where_it_holds_and_many_alike_are_cut():
    places = [{"aps": aps, "scheme": scheme} for aps in (1, 2, 3) for scheme in "ab"]
    said = [(place, [f"it takes {10 * n} W"]) for n, place in enumerate(places)]
    for text, holders in {"rows": (0, 1, 2, 3), "column": (1, 3, 5), "odd": (0, 3)}.items():
        for index in holders:
            said[index][1].append(text)
    assert len(placed_texts(said)) == 9
    assert placed_texts(said, brief=True) == [
        "at aps=1 scheme=a: it takes 0 W",
        "at aps=3 scheme=b: it takes 50 W (and 4 more like these two)",
        "at aps=1,2: rows",
        "at some points with aps=1,2: odd",
        "at scheme=b: column",
    ]


@pytest.mark.parametrize(
    ("vary", "options", "x", "panels", "lines"),
    [
        ({}, {"scheme": ["proposed", "aligned"]}, "SNR (dB)", 1, 2),
        ({"aps": [1, 2, 3]}, {}, "SNR (dB)", 1, 3),
        ({"taps": [1, 3], "aps": [3, 1, 2]}, {"snr_db": 10}, "Number of APs", 1, 2),
        (
            {"ap_power_dbm": [0, 20], "combiner": ["zf", "mrc"]},
            {},
            "Power limit per AP (dBm)",
            1,
            2,
        ),
        ({"combiner": ["zf", "mrc"]}, {"scheme": ["proposed", "aligned"]}, "SNR (dB)", 2, 2),
        ({"channel": ["EPA", "ETU"]}, {"snr_db": 10}, "Channel", 1, 1),
        ({"radius_m": [300, 600]}, {"snr_db": 10}, "Radius (m)", 1, 1),
        ({"aps": range(1, 14)}, {"snr_db": range(14)}, "SNR (dB)", MAX_PANELS, 1),
    ],
)
def test_the_plot_suits_the_grid(vary, options, x, panels, lines):
    result = sweep(SMALL, vary, **options, **FAST)
    figure = plot_sweep(result.plan, result.rows)
    curves = [line for axes in figure.axes for line in axes.lines if line.get_label()[0] != "_"]
    assert (figure.axes[0].get_xlabel(), len(figure.axes), len(curves)) == (
        x,
        panels,
        panels * lines,
    )
    assert all(np.all(np.diff(curve.get_xdata()) > 0) for curve in curves)
    drawn = sorted(np.concatenate([curve.get_ydata() for curve in curves]))
    assert drawn == sorted(row["rate"] for row in result.rows[: len(drawn)])
    assert len(drawn) == len(result.rows) or "first 12 of 13 panels" in figure.get_suptitle()


def test_names_stay_text():
    shutil.copy("inputs/profile.csv", "=$^$.csv")
    scenario = SMALL.replace(name=r'$\nothing$ <b> "x"')
    result = sweep(scenario, {"channel": ["=$^$.csv", "ETU"]}, method="exact", drops=2)
    assert read_rows(result.files[0])[0]["channel"] == "'=$^$.csv"
    assert "<b>" not in sweep(SMALL, {"name": ["<b>", "x"]}, **FAST)._repr_html_()
    assert r"\$\nothing\$ <b>" in plot_sweep(result.plan, result.rows).get_suptitle()
