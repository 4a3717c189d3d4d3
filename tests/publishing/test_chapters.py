import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

from fbmc_lib.errors import InputError
from fbmc_lib.publishing.__main__ import refresh_chapters, store_figures
from fbmc_lib.publishing.chapters import execute, refresh, stored_form

ROOT = Path(__file__).parents[2]
CELLS = (
    "from fbmc_book.prose import say, show\nsign = int(open('sign').read())",
    "say(f'The gain is {3 * sign}.')",
    "import matplotlib.pyplot as plt\nshow(plt.figure(), alt='Nothing at all')",
    "from fbmc_book.explorer import Explorer, slider\n"
    "from fbmc_book.panels import View\n"
    "Explorer('Gain', lambda n: View([], str(n * sign)), {'n': slider('n', [1, 2])})",
    "from fbmc_book.checks import claim\nclaim(sign > 0, 'The gain is positive.')",
)


def test_stored_outputs_are_text_and_nbval_notices_a_changed_sign(small_book, capsys):
    path = small_book.chapter("", *CELLS)
    path.with_name("sign").write_text("1")
    assert refresh_chapters(["chapter"])
    assert capsys.readouterr().out.startswith("chapter ")
    stored = nbformat.read(path, 4)
    assert stored == stored_form(stored)
    assert path.stat().st_size < 3000

    path.with_name("sign").write_text("-1")
    command = [sys.executable, "-m", "pytest", "-v", "-c", "pyproject.toml", path]
    command += ["-p", "no:hypothesispytest", "-p", "no:cacheprovider"]
    report = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    for cell, verdict in enumerate(["PASSED", "FAILED", "PASSED", "FAILED", "FAILED"]):
        assert f"Cell {cell} {verdict}" in report
    assert "does not hold: The gain is positive." in report
    assert "mismatch 'text/html'" not in report


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("import sys; print(sys.executable)", "path of this machine"),
        ("print(*range(50_000), sep=chr(10))", "kB"),
    ],
)
def test_what_must_not_be_committed_is_refused(small_book, no_kernel, code, message):
    path = small_book.chapter("", code)
    before = path.read_bytes()
    with pytest.raises(InputError, match=message):
        refresh(path)
    assert path.read_bytes() == before


def test_cell_ids_follow_the_text_and_solutions_are_hidden():
    def stored():
        cells = [nbformat.v4.new_code_cell("1", metadata={"tags": ["solution"]}) for _ in "ab"]
        return stored_form(nbformat.v4.new_notebook(cells=cells))

    first, second = stored().cells
    assert stored().cells == [first, second]
    assert first.id != second.id
    assert "hide-cell" in first.metadata.tags


@pytest.mark.parametrize(
    ("tags", "fold", "prompt"),
    [
        (["setup"], "hide-input", "Show the set-up"),
        (["check"], "hide-input", "Show the check"),
        (["check", "hide-cell"], "hide-cell", "Show the check"),
    ],
)
def test_a_folded_cell_says_what_it_holds(tags, fold, prompt):
    cell = nbformat.v4.new_code_cell("1", metadata={"tags": tags})
    stored = stored_form(nbformat.v4.new_notebook(cells=[cell]))
    assert stored == stored_form(stored)
    assert stored.cells[0].metadata.tags == sorted([tags[0], fold])
    assert stored.cells[0].metadata.mystnb.code_prompt_show == prompt


def test_only_the_png_and_the_csv_of_a_figure_are_stored(small_book, no_kernel):
    store_figures([])
    stored = small_book.root / "book/figures/stored"
    assert sorted(path.name for path in stored.iterdir()) == ["demo.csv", "demo.png"]
    assert '"preset": "paper"' in (stored / "demo.csv").read_text()


def test_a_kernel_starts_where_pyzmq_cannot_encrypt(small_book, monkeypatch):
    monkeypatch.setattr("zmq.has", lambda feature: feature != "curve")
    assert execute(small_book.chapter("", "print(6 * 7)")).cells[1].outputs[0].text == "42\n"
