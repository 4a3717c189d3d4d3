"""What the tests and the benchmark share: small books, a server, and a live cell in a browser."""

import ast
import os
import re
import shutil
import subprocess
import sys
import tempfile
import threading
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import nbformat
import numpy as np
import yaml
from playwright.sync_api import expect

from fbmc_book.live.serve import server

ROOT = Path(__file__).parents[2]
NOTEBOOKS = [*sorted(ROOT.glob("book/*.ipynb")), *sorted(ROOT.glob("book/reference/*.ipynb"))]
PATIENCE_MS = 180_000

_SHOWN = """output => {
    const copy = output.cloneNode(true);
    copy.querySelectorAll("style, button").forEach(part => part.remove());
    const paths = [...copy.querySelectorAll("path")].map(path => path.getAttribute("d"));
    return [copy.textContent, paths.join(" ")];
}"""
_PLAIN_SIGNS = str.maketrans({"‘": "'", "’": "'", "“": '"', "”": '"', "…": "...", "–": "--"})


@dataclass(frozen=True)
class Source:
    """A live cell of a notebook. An answer also has the two cells that follow it."""

    code: str
    marking: str = ""
    solution: str = ""

    def solved(self):
        """The answer, with the solution's ``our_name`` in the place of each ``name``."""
        wanted = (ast.Import, ast.ImportFrom, ast.FunctionDef)
        parts = [part for part in ast.parse(self.solution).body if isinstance(part, wanted)]
        names = re.findall(r"^def our_(\w+)", self.solution, re.MULTILINE)
        lines = [*map(ast.unparse, parts), *(f"{name} = our_{name}" for name in names)]
        return "\n".join([self.code, *lines])


def tags(cell):
    return cell.metadata.get("tags", [])


def live_sources(path):
    cells = nbformat.read(path, 4).cells
    found = []
    for index, cell in enumerate(cells):
        if "live" in tags(cell) and "answer" in tags(cell):
            name = re.search(r"^def (\w+)", cell.source, re.MULTILINE)[1]
            solution = next(later for later in cells[index:] if f"def our_{name}(" in later.source)
            found.append(Source(cell.source, cells[index + 1].source, solution.source))
        elif "live" in tags(cell):
            found.append(Source(cell.source))
    return found


def sources_by_page():
    """The book's live cells, under each page's path in ``book``, less its suffix."""
    found = {
        path.relative_to(ROOT / "book").with_suffix("").as_posix(): live_sources(path)
        for path in NOTEBOOKS
    }
    return {name: sources for name, sources in found.items() if sources}


def build_small_book(folder, pages, environment=None, execute=True):
    """Build pages of live cells with the book's own settings. Gives the site and its stderr."""
    config = yaml.safe_load((ROOT / "_config.yml").read_bytes())
    config["execute"]["execute_notebooks"] = "force" if execute else "off"
    config["sphinx"]["config"]["nb_execution_show_tb"] = True
    shutil.copytree(ROOT / "book" / "_static", folder / "book" / "_static")
    shutil.copy(ROOT / "book" / "references.bib", folder / "book")
    (folder / "_config.yml").write_text(yaml.safe_dump(config))
    (folder / "book" / "intro.md").write_text("# A small book\n")
    chapters = [{"file": f"book/{name}"} for name in pages]
    contents = {"format": "jb-book", "root": "book/intro", "chapters": chapters}
    (folder / "_toc.yml").write_text(yaml.safe_dump(contents))
    for name, sources in pages.items():
        path = folder / "book" / f"{name}.ipynb"
        path.parent.mkdir(exist_ok=True)
        nbformat.write(_notebook(name, sources), path)

    command = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()"]
    build = subprocess.run(
        [*command, "build", ".", "--warningiserror", "--nitpick", "--keep-going", "--quiet"],
        cwd=folder,
        env={**os.environ, **(environment or {})},
        capture_output=True,
        encoding="utf-8",
    )
    assert build.returncode == 0, build.stderr
    return folder / "_build" / "html", build.stderr


def _notebook(title, sources):
    def code(source, *names):
        return nbformat.v4.new_code_cell(source, metadata={"tags": list(names)})

    cells = [nbformat.v4.new_markdown_cell(f"# {title}")]
    for source in sources:
        if source.marking:
            cells += [code(source.code, "live", "answer"), code(source.marking, "marking")]
        else:
            cells.append(code(source.code, "live"))
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})


@contextmanager
def served(site):
    """The address of ``site`` under a sub-path, as on GitHub Pages."""
    with tempfile.TemporaryDirectory() as root:
        Path(root, "project").symlink_to(site.resolve())
        with server(Path(root)) as listening:
            threading.Thread(target=listening.serve_forever, daemon=True).start()
            try:
                yield f"http://127.0.0.1:{listening.server_port}/project"
            finally:
                listening.shutdown()


class Cell:
    """A live cell, as a reader meets it."""

    def __init__(self, element):
        self.element = element
        self.editor = element.get_by_role("textbox", name="Python code")
        self.status = element.get_by_role("status")
        self.output = element.locator(".cell_output")

    def press(self, name):
        self.element.get_by_role("button", name=name, exact=True).click()

    def wait_for(self, *states):
        self.element.page.wait_for_function(
            "([cell, states]) => states.includes(cell.dataset.state)",
            arg=[self.element.element_handle(), list(states)],
            polling=50,
            timeout=PATIENCE_MS,
        )
        return self.element.get_attribute("data-state")

    def run(self, code=None):
        """Run the cell, or ``code`` in its place, and give the state in which it ends."""
        if code is not None:
            self.editor.fill(code)
        self.press("Run")
        return self.wait_for("done", "error", "failed")

    def shown(self):
        """The output's text without spaces or typography, and the coordinates of its plots."""
        text, paths = self.output.evaluate(_SHOWN)
        coordinates = [float(number) for number in re.findall(r"-?[\d.]+", paths)]
        return "".join(text.translate(_PLAIN_SIGNS).split()), coordinates


def open_cells(page, address):
    page.goto(address)
    page.evaluate("async () => { await window.MathJax?.startup.promise; }")
    page.evaluate("document.querySelectorAll('details:has(.tag_live)').forEach(d => d.open = true)")
    page.locator(".fbmc-live-bar, .fbmc-live-note").first.wait_for()
    assert page.locator(".fbmc-live-note").all_inner_texts() == []
    return [Cell(element) for element in page.locator("div.cell.tag_live").all()]


def check_against_native(cell, source):
    """A cell must show what the build's own Python did, and our solution must be marked right."""
    native_text, native_coordinates = cell.shown()
    assert cell.run() == "done", f"{cell.status.inner_text()}\n{cell.output.inner_text()}"
    if source.marking:
        expect(cell.output).to_contain_text("Not yet written")
        assert cell.run(source.solved()) == "done", cell.output.inner_text()
        expect(cell.output).to_contain_text("Right.")
        return
    text, coordinates = cell.shown()
    assert text, "the cell shows nothing"
    assert text == native_text, f"in the page:\n{text}\nnatively:\n{native_text}"
    # A coordinate is a whole number of quarter pixels, or the step between two such.
    np.testing.assert_allclose(coordinates, native_coordinates, atol=2, err_msg="the plots differ")
