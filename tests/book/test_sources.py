"""What nbval cannot see: it passes a chapter with no stored outputs, or with skipped cells."""

import ast
import re
from itertools import takewhile
from pathlib import Path

import nbformat
import pytest
from sphinx_external_toc.parsing import parse_toc_yaml

from fbmc_book.notebook import SOLUTION
from fbmc_book.site.chapters import chapter_paths
from fbmc_book.site.refresh import MAX_STORED_BYTES, stored_form
from fbmc_lib.publishing import figure_names

ROOT = Path(__file__).parents[2]
each_chapter = pytest.mark.parametrize("path", chapter_paths(ROOT), ids=lambda path: path.stem)


def test_the_pages_are_those_of_the_table_of_contents():
    pages = [*chapter_paths(ROOT), *ROOT.glob("book/*.md"), *ROOT.glob("book/reference/*.md")]
    names = [path.relative_to(ROOT).with_suffix("").as_posix() for path in pages]
    assert sorted(names) == sorted(parse_toc_yaml(ROOT / "_toc.yml"))


@each_chapter
def test_outputs_are_stored_and_compared(path):
    cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert any(cell.outputs for cell in cells)
    assert not re.search("nbval[-_](skip|ignore)", path.read_text(encoding="utf-8"), re.IGNORECASE)


@each_chapter
def test_it_is_stored_as_a_refresh_leaves_it(path):
    notebook = nbformat.read(path, 4)
    assert notebook == stored_form(notebook), f"run: make refresh CHAPTERS={path.stem}"
    assert path.stat().st_size <= MAX_STORED_BYTES


@each_chapter
def test_every_figure_and_explorer_shows_before_a_run(path):
    outputs = [out for cell in nbformat.read(path, 4).cells for out in cell.get("outputs", [])]
    for data in (output.data for output in outputs if "data" in output):
        assert "text/plain" in data or "text/html" not in data, "nbval would compare nothing"
        if data.get("text/plain", "").startswith(("Figure:", "Explorer:")):
            assert "image/png" in data, f"run: make refresh CHAPTERS={path.stem}"


@each_chapter
def test_every_figure_has_a_caption(path):
    for cell in nbformat.read(path, 4).cells:
        if cell.cell_type == "code" and re.search(r"\bshow(_file)?\(", cell.source):
            for node in ast.walk(ast.parse(cell.source)):
                if isinstance(node, ast.Call) and ast.unparse(node.func) in ("show", "show_file"):
                    assert "caption" in [keyword.arg for keyword in node.keywords], cell.source


@each_chapter
def test_a_folded_cell_starts_by_saying_what_it_is(path):
    """JupyterLab shows only that line."""
    cells = nbformat.read(path, 4).cells
    folded = [cell for cell in cells if cell.metadata.get("jupyter", {}).get("source_hidden")]
    first_lines = [cell.source.partition("\n")[0] for cell in folded]
    assert [line for line in first_lines if not re.match(r"# \S+", line)] == []


@each_chapter
def test_a_solution_shows_nothing_outside_its_fold(path):
    for cell in nbformat.read(path, 4).cells:
        is_solution = "solution" in cell.metadata.get("tags", [])
        assert bool(SOLUTION.match(cell.source)) == is_solution, cell.source
        if is_solution and cell.outputs:
            (output,) = cell.outputs
            assert output.data["text/markdown"].startswith("<details><summary>Solution")


@each_chapter
def test_an_explorer_that_is_run_alone_can_say_what_to_run_first(path):
    """Importing from the book makes the kernel explain a name that is not yet defined."""
    for cell in nbformat.read(path, 4).cells:
        if cell.cell_type == "code" and "Explorer(" in cell.source:
            statements = ast.parse(cell.source).body
            imports = takewhile(
                lambda part: isinstance(part, ast.Import | ast.ImportFrom), statements
            )
            assert "from fbmc_book.explorer import" in "\n".join(map(ast.unparse, imports))


def test_every_figure_is_stored_for_the_chapters():
    stored = {path.name for path in ROOT.glob("book/figures/stored/[!.]*")}
    assert stored == {name + suffix for name in figure_names() for suffix in (".png", ".csv")}
