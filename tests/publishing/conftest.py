import io
import json
import shutil
from contextlib import redirect_stdout
from pathlib import Path

import nbformat
import pytest

from fbmc_book.site import build, chapters, refresh
from fbmc_lib.publishing import notebooks, sources

ROOT = Path(__file__).parents[2]
PARAMETERS = """
preset, scenario, out, seed = "paper", {}, ".", 0
jobs = scheduler = None
cache, progress = True, False
extra = None  # papermill cannot parse this line, where 1 + 1 = 2
"""
FIGURE = """
import json, pathlib, sys
from PIL import Image
record = {"preset": preset, "scenario": scenario, "seed": seed, "extra": extra}
pathlib.Path(out, "demo.csv").write_text(json.dumps(record | {"python": sys.executable}))
for suffix in ("png", "pdf"):
    Image.new("RGB", (40, 30)).save(pathlib.Path(out, f"demo.{suffix}"), format="png")
"""


class SmallBook:
    """A book with the real configuration, one chapter and one figure."""

    def __init__(self, root):
        self.root = root
        shutil.copytree(ROOT / "book/_static", root / "book/_static")
        shutil.copy(ROOT / "book/references.bib", root / "book")
        shutil.copy(ROOT / "_config.yml", root)
        (root / "_toc.yml").write_text("format: jb-book\nroot: book/chapter\n")
        (root / "book/figures/stored").mkdir(parents=True)
        self.figure()

    def figure(self, then="", code=FIGURE):
        cells = [nbformat.v4.new_code_cell(source) for source in (PARAMETERS, code, then)]
        cells[0].metadata.tags = ["parameters"]
        self._write("book/figures/demo.ipynb", cells)

    def chapter(self, text, *code):
        cells = [nbformat.v4.new_markdown_cell(f"# Chapter\n\n{text}")]
        return self._write("book/chapter.ipynb", [*cells, *map(nbformat.v4.new_code_cell, code)])

    def _write(self, name, cells):
        spec = {"name": "python3", "display_name": "Python 3", "language": "python"}
        notebook = nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": spec})
        nbformat.write(notebook, self.root / name)
        return self.root / name


@pytest.fixture
def small_book(tmp_path, monkeypatch):
    """The sources that publishing finds, on a machine whose ``python3`` kernel is broken."""
    monkeypatch.setattr(sources, "_PACKAGE", tmp_path / "sources" / "fbmc_lib")
    foreign = tmp_path / "jupyter/kernels/python3/kernel.json"
    foreign.parent.mkdir(parents=True)
    foreign.write_text(json.dumps({"argv": ["no-such-python"], "display_name": "Another"}))
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path / "jupyter"))
    monkeypatch.chdir(tmp_path)
    return SmallBook(tmp_path / "sources")


@pytest.fixture
def no_kernel(monkeypatch):
    """Notebooks run in this process, for tests of what is done with their files and outputs."""

    def run(path, parameters=(), **_):
        notebook, variables = nbformat.read(path, 4), {}
        for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
            with redirect_stdout(io.StringIO()) as printed:
                exec(cell.source, variables)
            cell.outputs = [nbformat.v4.new_output("stream", text=printed.getvalue())]
            variables.update(parameters)
        return notebook

    for module in (notebooks, chapters):
        monkeypatch.setattr(module, "run_notebook", run)
    for module in (notebooks, build, refresh):
        monkeypatch.setattr(module, "side_by_side", lambda runs, _: (run() for run in runs))


@pytest.fixture
def contents():
    return lambda folder: {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
