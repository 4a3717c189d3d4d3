import base64
import io
import json
import subprocess
import sys
from pathlib import Path, PurePosixPath, PureWindowsPath

import nbformat
import pytest
from matplotlib.figure import Figure
from PIL import Image

from fbmc_book.site.pictures import store_pictures
from fbmc_book.site.refresh import (
    path_within,
    refresh,
    refresh_chapters,
    store_figures,
    stored_form,
)
from fbmc_lib.errors import InputError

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


@pytest.mark.browser
def test_pictures_are_stored_and_nbval_notices_a_changed_sign(small_book, capsys):
    path = small_book.chapter("", *CELLS)
    path.with_name("sign").write_text("1")
    assert refresh_chapters(["chapter"])
    assert capsys.readouterr().out.startswith("chapter ")
    stored = nbformat.read(path, 4)
    assert stored == stored_form(stored)
    for cell in stored.cells[3:5]:
        assert set(cell.outputs[0].data) == {"image/png", "text/plain"}

    path.with_name("sign").write_text("-1")
    command = [sys.executable, "-m", "pytest", "-v", "-c", "pyproject.toml", path]
    command += ["-p", "conftest", "-p", "no:hypothesispytest", "-p", "no:cacheprovider"]
    report = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    for cell, verdict in enumerate(["PASSED", "FAILED", "PASSED", "FAILED", "FAILED"]):
        assert f"Cell {cell} {verdict}" in report
    assert "does not hold: The gain is positive." in report
    assert "text/html" not in report


def stored_figure(title, earlier=None):
    """A notebook with one plot, and the base64 that is stored for it."""
    figure, png = Figure(figsize=(4.5, 3)), io.BytesIO()
    figure.subplots(subplot_kw={"title": title}).plot([1, 3, 2])
    figure.savefig(png, dpi=250)
    data = {"image/png": base64.b64encode(png.getvalue()).decode(), "text/plain": "Figure: "}
    output = nbformat.v4.new_output("display_data", data, metadata={"image/png": {"width": 562}})
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(outputs=[output])])
    store_pictures(notebook, earlier or nbformat.v4.new_notebook())
    return notebook, notebook.cells[0].outputs[0].data


def test_a_picture_is_small_and_keeps_its_bytes_until_it_changes():
    earlier, data = stored_figure("13.8 dB")
    assert len(data["image/png"]) < 15_000

    # As another machine may have left it: packed otherwise, and with other round-off.
    picture, png = Image.open(io.BytesIO(base64.b64decode(data["image/png"]))), io.BytesIO()
    picture.convert("RGB").point(lambda shade: max(shade - 2, 0)).save(png, format="png")
    data["image/png"] = base64.b64encode(png.getvalue()).decode()

    assert stored_figure("13.8 dB", earlier)[1] == data
    assert stored_figure("13.9 dB", earlier)[1] != data


@pytest.mark.parametrize(
    ("folder", "printed", "is_found"),
    [
        (PurePosixPath("/home/ann"), "in /home/ann/.cache", True),
        (PurePosixPath("/home/ann"), "example.org/home/ann/page and /home/anna/x", False),
        (PureWindowsPath(r"C:\Users\Ann"), r"in C:\Users\Ann\x.csv", True),
        (PureWindowsPath(r"C:\Users\Ann"), repr(r"c:\users\ann\x.csv"), True),
        (PureWindowsPath(r"C:\Users\Ann"), "WindowsPath('C:/Users/Ann/x.csv')", True),
        (PureWindowsPath(r"C:\Users\Ann"), r"C:\Users\Anna\x.csv", False),
        (PureWindowsPath(r"\\server\homes\ann"), r"\\server\homes\ann\x.csv", True),
    ],
)
def test_a_path_of_the_machine_is_found_in_any_spelling(folder, printed, is_found):
    assert bool(path_within([folder], json.dumps(printed))) == is_found


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("import sys; print(sys.executable)", "path of this machine"),
        ("print(*range(99_000), sep=chr(10))", "kB"),
    ],
)
def test_what_must_not_be_committed_is_refused(small_book, no_kernel, code, message):
    path = small_book.chapter("", code)
    before = path.read_bytes()
    with pytest.raises(InputError, match=message):
        refresh(path, {})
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
