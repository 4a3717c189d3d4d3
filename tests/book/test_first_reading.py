"""Chapters 6 to 8 as one path, for a reader who skips what they may."""

import ast
from pathlib import Path

import nbformat
import pytest

from fbmc_book.site.chapters import execute
from fbmc_lib.publishing.notebooks import kernel_environment

BOOK = Path(__file__).parents[2] / "book"
MAY_SKIP = "*A first reading may skip this section, and its cells.*"


def first_reading(cells):
    skipping = False
    for cell in cells:
        if cell.cell_type == "markdown":
            for section in f"\n{cell.source}".split("\n## ")[1:]:
                skipping = MAY_SKIP in section
        elif not skipping:
            yield cell


def functions(name):
    cells = nbformat.read(BOOK / f"{name}.ipynb", 4).cells
    code = ast.parse("\n".join(cell.source for cell in cells if cell.cell_type == "code"))
    return {node.name: ast.dump(node) for node in code.body if isinstance(node, ast.FunctionDef)}


def printed(cells):
    return [
        output.get("text") or output.data.get("text/markdown")
        for cell in cells
        for output in cell.outputs
    ]


@pytest.mark.kernel
@pytest.mark.parametrize("name", ["06-equivalent-channel", "07-mrc", "08-zf"])
def test_a_first_reading_runs_alone_and_gives_the_same_numbers(name, tmp_path):
    notebook = nbformat.read(BOOK / f"{name}.ipynb", 4)
    kept = list(first_reading(notebook.cells))
    assert len(kept) < sum(cell.cell_type == "code" for cell in notebook.cells)
    notebook.cells = kept
    nbformat.write(notebook, tmp_path / "first.ipynb")
    assert printed(execute(tmp_path / "first.ipynb", kernel_environment()).cells) == printed(kept)


def test_chapter_8_repeats_the_steps_of_chapter_7_unchanged():
    mrc, zf = functions("07-mrc"), functions("08-zf")
    repeated = mrc.keys() & zf.keys()
    assert "mean_powers" in repeated
    assert [name for name in repeated if mrc[name] != zf[name]] == []
