import numpy as np
import pytest
from matplotlib.figure import Figure

from fbmc_book.result_figures import plot_curve, preset_size
from fbmc_book.rows import point, read_rows, select
from fbmc_lib.display.plots import column, label_figure
from fbmc_lib.display.style import SCHEME_STYLES
from fbmc_lib.errors import InputError
from fbmc_lib.storage import csv_bytes, write_files

ROWS = [
    {"scheme": "ofdm", "snr_db": -5.0, "rate": 1 / 3, "stderr": 0.1, "cp": 4},
    {"scheme": "ofdm", "snr_db": 0.0, "rate": 2.0, "stderr": 0.25, "cp": 9},
    {"scheme": "ofdm", "snr_db": 5.0, "rate": None, "stderr": None, "cp": 9},
    {"scheme": "proposed", "snr_db": 0.0, "rate": 2.5, "stderr": 1e-9, "cp": None},
]


def test_rows_come_back_from_their_csv_unchanged(tmp_path):
    (tmp_path / "rows.csv").write_bytes(csv_bytes(ROWS))
    rows = read_rows(tmp_path / "rows.csv")
    assert rows == ROWS
    assert isinstance(rows[0]["cp"], int)
    np.testing.assert_array_equal(column(rows, "cp"), [4, 9, 9, np.nan])


def test_a_selection_is_never_silently_empty_or_ambiguous():
    assert select(ROWS, scheme="ofdm", cp=9) == ROWS[1:3]
    assert point(ROWS, scheme="proposed") == ROWS[3]
    with pytest.raises(InputError, match="no row"):
        select(ROWS, schema="ofdm")
    with pytest.raises(InputError, match="2 rows"):
        point(ROWS, snr_db=0)


def test_a_given_size_overrides_the_preset_but_does_not_excuse_a_wrong_one():
    assert preset_size("paper", 0, paper=9, quick=3) == 0
    with pytest.raises(InputError, match="did you mean 'quick'"):
        preset_size("quik", 5, paper=9, quick=3)


def test_a_curve_has_its_style_and_a_band_of_two_standard_errors():
    axes = Figure().subplots()
    plot_curve(axes, ROWS[:3], "snr_db")
    assert axes.lines[0].get_color() == SCHEME_STYLES["ofdm"].colour
    corners = axes.collections[0].get_paths()[0].vertices
    assert set(corners[corners[:, 0] == 0, 1]) == {1.5, 2.5}
    assert corners[:, 0].max() == 0


def test_the_legend_names_each_curve_once_and_the_title_stays_text():
    figure = Figure(layout="constrained")
    for axes in figure.subplots(1, 2):
        plot_curve(axes, ROWS[:3], "snr_db")
    label_figure(figure, r"$\oops$")
    figure.draw_without_rendering()
    assert [text.get_text() for text in figure.legends[0].texts] == ["OFDM"]


def test_the_books_figures_are_found_from_any_folder_but_a_readers_own_come_first(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    stored = "figures/stored/rate_vs_snr.csv"
    assert select(read_rows(stored), scheme="proposed")
    write_files({tmp_path / stored: csv_bytes(ROWS)})
    assert read_rows(stored) == ROWS
    for missing in ("figures/stored/none.csv", "large-studies.md"):
        with pytest.raises(FileNotFoundError, match=f"'{missing}'"):
            read_rows(missing)


def test_a_readers_scheme_keeps_its_own_style_in_every_panel():
    left, right = Figure().subplots(1, 2)
    for axes, names in ((left, ["_a", "$b$"]), (right, ["$b$", "_a"])):
        for name in names:
            plot_curve(axes, [ROWS[0] | {"scheme": name}], "snr_db")
    first, second = ([(a.get_color(), a.get_marker()) for a in x.lines] for x in (left, right))
    assert first == second[::-1] and not set(first[0]) & set(first[1])
    assert left.get_legend_handles_labels()[1] == ["\N{ZERO WIDTH SPACE}_a", r"\$b\$"]
