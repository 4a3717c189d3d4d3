"""The real figure notebooks, through papermill, at their smallest size."""

import csv
import re

import pytest
from PIL import Image

from fbmc_lib.publishing import figure_names, figures


def test_the_figures_of_the_paper_are_found():
    assert {"rate_vs_snr", "rate_vs_spacing", "ber"} <= set(figure_names())


@pytest.mark.kernel
@pytest.mark.parametrize("name", figure_names())
def test_the_notebook_writes_its_figure_and_its_numbers(name, tmp_path):
    png, pdf, table, executed = figures([name], preset="smoke", out=tmp_path, jobs=1)[name]
    assert set(tmp_path.iterdir()) == {png, pdf, table, executed}
    differs_between_runs = r" at 0x[0-9a-f]+|fbmc-figures-|\d\d:\d\d:\d\d"
    assert re.findall(differs_between_runs, executed.read_text(encoding="utf-8")) == []
    with Image.open(png) as image:
        darkest, lightest = image.convert("L").getextrema()
    assert lightest - darkest > 200
    assert pdf.read_bytes().startswith(b"%PDF")
    header, *rows = csv.reader(table.read_text(encoding="utf-8").splitlines())
    assert len(rows) > 1
    assert all(len(row) == len(header) and "nan" not in row for row in rows)
