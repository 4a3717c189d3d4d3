"""``fbmc figures --check``."""

import pytest

from fbmc_lib.cli import main
from fbmc_lib.publishing import check_figures
from fbmc_lib.publishing.checking import _difference

TABLE = "scheme,rate,stderr,cp\nofdm,8.5,0.0,\nproposed,2e-09,0.25,\n"


@pytest.fixture
def stored(small_book, no_kernel):
    """The stored table of a figure whose notebook gives ``TABLE``, without a kernel."""
    small_book.figure(
        then=f"""
assert (preset, seed) == ("paper", 0)
for name in ("demo", "other"):
    for kind in ("png", "pdf", "csv"):
        pathlib.Path(out, f"{{name}}.{{kind}}").write_text({TABLE!r})
"""
    )
    return small_book.root / "book/figures/stored/demo.csv"


@pytest.mark.parametrize(
    ("now", "then", "difference"),
    [
        ("8.5,0.0", "8.500000001,1e-15", None),
        ("8.5", "8.5001", "rate in line 2 is 8.5, stored as 8.5001"),
        ("2e-09", "3e-09", "rate in line 3 is 2e-09, stored as 3e-09"),
        ("0.25,", "nan,4", "stderr in line 3 is 0.25, stored as nan (and 1 more)"),
        ("0.0,", "0.0,0", "cp in line 2 is empty, stored as 0"),
        ("ofdm", "aligned", "scheme in line 2 is ofdm, stored as aligned"),
        (",cp", "", "line 1 has 4 columns, and 3 are stored"),
        ("ofdm,8.5,0.0,\n", "", "it has 3 lines, and 2 are stored"),
    ],
)
def test_only_round_off_may_differ(stored, now, then, difference):
    stored.write_text(TABLE.replace(now, then))
    assert check_figures() == {"demo": difference}


@pytest.mark.parametrize(
    ("column", "now", "then", "matches"),
    [
        ("rate", "0.5072 3.0", "0.50719 3.0", True),
        ("rate", "18.21275 1e-05", "18.21276 2e-05", True),
        ("rate", "18.21275", "18.21277", False),
        ("rate", "0.5072 3.14159", "0.5073 3.14159", False),  # a last digit of 0 is not written
        ("rate", "0.5072 3.141592653", "0.50719 3.141592653", False),
        ("drops", "32", "33", False),
        ("csi_nmse", "1e-05 0.001", "2e-05 0.001", False),
        ("ber", "0.00012", "0.00013", False),
    ],
)
def test_a_rounded_column_may_differ_by_one_unit_of_its_last_decimal(column, now, then, matches):
    new, stored = ([[cell] for cell in [column, *cells.split()]] for cells in (now, then))
    assert (_difference(new, stored) is None) == matches


def test_the_command_gives_a_line_a_figure_and_exits_1_on_an_altered_number(stored, capsys):
    notebook = stored.parents[1] / "demo.ipynb"
    notebook.with_stem("other").write_bytes(notebook.read_bytes())
    for path in (stored, stored.with_stem("other")):
        path.write_text(TABLE)
    assert main(["figures", "--check"]) == 0
    assert capsys.readouterr().out == "demo: matches\nother: matches\n"

    stored.write_text(TABLE.replace("8.5", "8.6"))
    assert main(["figures", "--check", "--no-progress"]) == 1
    assert capsys.readouterr() == (
        "demo: differs: rate in line 2 is 8.5, stored as 8.6\nother: matches\n",
        "fbmc: error: the numbers are not the stored ones in demo\n",
    )


@pytest.mark.filterwarnings("ignore:.*kept as")
def test_a_figure_is_never_compared_with_nothing_or_with_itself(stored):
    assert "0 are stored" in check_figures()["demo"]
    stored.write_text(TABLE.replace("8.5", "8.6"))
    assert "8.6" in check_figures("demo", out=stored.parent)["demo"]
    assert "8.6" in stored.with_stem("demo.kept-1").read_text()
