import pytest
from matplotlib.figure import Figure

from fbmc_book.rows import point, select
from fbmc_book.scheme_curves import (
    PAPER_SCHEMES,
    compare_rates,
    contest,
    entrants,
    plot_comparison,
)
from fbmc_lib import FbmcWarning, Scenario, rate

SMALL = Scenario(aps=2, users=2, antennas=4, subcarriers=32)
RUN = {"snr_db": [0, 10], "drops": 2, "draws": 1, "seed": 3}


def test_each_row_is_the_rate_of_what_it_names():
    rows = compare_rates(SMALL, **RUN)
    assert len(rows) == 4 * 2 * 2
    for choice in [
        {"scheme": "ofdm", "method": "simulation", "accounting": "paper"},
        {"scheme": "proposed", "method": "theory", "accounting": "coherent"},
    ]:
        row = point(rows, snr_db=10, combiner="zf", spacing_khz=30, **choice)
        assert row["rate"] == rate(SMALL, **choice, **RUN).rate[1]


def test_each_curve_takes_its_own_count_of_drops():
    rows = select(compare_rates(SMALL, ofdm_drops=3, guide_drops=9, **RUN), snr_db=10)
    rows = select(rows, accounting="coherent")
    counts = [(row["drops"], row.get("guide_drops")) for row in rows]
    assert counts == [(2, 9), (2, 9), (3, 9), (9, None)]
    alone = rate(SMALL, scheme="ofdm", guide_drops=9, **RUN | {"drops": 3})
    assert point(rows, scheme="ofdm")["rate"] == alone.rate[1]


def test_a_scenario_with_no_closed_form_is_drawn_without_one():
    with pytest.warns(FbmcWarning, match="left out.*csi_nmse"):
        rows = compare_rates(SMALL.replace(csi_nmse=0.1), **RUN)
    axes = Figure().subplots()
    plot_comparison(axes, select(rows, accounting="paper"), "snr_db")
    assert [line.get_label() for line in axes.lines] == ["Proposed", "Conventional", "OFDM"]


def test_each_closed_form_is_drawn_under_its_name():
    at_0 = {"snr_db": 0, "rate": 1, "stderr": 0}
    rows = [at_0 | {"scheme": scheme, "method": "simulation"} for scheme in PAPER_SCHEMES]
    for method, value in [("ergodic", 3), ("theory", 2)]:
        rows.append(at_0 | {"scheme": "proposed", "method": method, "rate": value})
    axes = Figure().subplots()
    plot_comparison(axes, rows, "snr_db")
    marks = {line.get_label(): line.get_ydata().tolist() for line in axes.lines[3:]}
    assert marks == {"Proposed, theory": [2], "Proposed, ergodic": [3]}


@pytest.mark.parametrize(("moved", "best"), [(1, 2), (3, 3)])
def test_only_ofdm_may_keep_the_first_timing(moved, best):
    rates = {"proposed": (5, 4), "ofdm": (2, moved)}
    cell = [
        {"scheme": scheme, "timing": timing, "rate": value}
        for scheme, both in rates.items()
        for timing, value in zip(("first", "centre"), both, strict=True)
    ]
    for timing, expected in [("first", [2, 5]), ("centre", [best, 4])]:
        assert [row["rate"] for row in entrants(cell, timing)] == expected


@pytest.mark.parametrize(
    ("least_lead", "stderr", "winners"),
    [(0.25, 0.1, "b"), (0.75, 0.1, "bc"), (0.25, 0.2, "bc"), (0, 0, "b"), (0.25, None, "bca")],
)
def test_a_small_or_unsure_lead_wins_nothing(least_lead, stderr, winners):
    rates = {"a": 1.0, "b": 3.0, "c": 2.5}
    rows = [{"scheme": name, "rate": value, "stderr": stderr} for name, value in rates.items()]
    assert contest(rows, least_lead) == (list(winners), 0.5)
