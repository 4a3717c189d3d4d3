"""The explorer of "What we found", against the command that it prints."""

import shlex

import pytest

from fbmc_book.rows import read_rows, select
from fbmc_lib.cli import main


@pytest.mark.parametrize("state", [(1000, 23, "EVA"), (500, 13, "EPA"), (250, 33, "ETU")])
def test_the_printed_command_gives_the_rates_shown(page_code, state, tmp_path, capsys):
    view = page_code("findings", "setup", "explorer").draw(*state)
    _, *table, _, command = view.listing.splitlines()
    program, *arguments = shlex.split(command)
    assert program == "fbmc"
    assert main([*arguments, "--out", str(tmp_path), "--jobs", "1", "--no-cache"]) == 0

    printed = capsys.readouterr().out
    assert "ns rms" in printed and "% of a symbol" in printed and "Frames of 14 symbols" in printed
    rows = read_rows(tmp_path / "sweep.csv")
    for index, line in enumerate(table):
        spacing, *listed = map(float, line.split())
        rates = [row["rate"] for row in select(rows, spacing_khz=spacing)]
        assert listed == pytest.approx(rates, abs=0.0051)
        assert [curve.y[index] for curve in view.panels[0].marks] == pytest.approx(rates, abs=1e-5)
    assert len(table) == 5
