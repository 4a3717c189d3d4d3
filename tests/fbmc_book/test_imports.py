"""What the pages and the book's package may import."""

import ast
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from IPython.core.inputtransformer2 import TransformerManager

BOOK = Path(__file__).parents[2] / "book"
PAGES = sorted([*BOOK.glob("*.ipynb"), *BOOK.glob("[a-z]*/*.ipynb"), *BOOK.glob("examples/*.py")])


def code_of(path):
    if path.suffix == ".py":
        return path.read_text(encoding="utf-8")
    cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    return "\n".join(TransformerManager().transform_cell(cell.source) for cell in cells)


def private_names(code):
    """The modules, imported names and attributes in ``code`` that start with one underscore."""
    names = []
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.ImportFrom):
            names += node.module.split(".")
        elif isinstance(node, ast.alias):
            names += node.name.split(".")
        elif isinstance(node, ast.Attribute):
            names.append(node.attr)
    return [name for name in names if name.startswith("_") and not name.endswith("__")]


def test_each_way_to_a_private_name_is_seen():
    code = "import a._b\nfrom c._d import _e as e\nf._g, f.__name__\n_ = 1"
    assert sorted(private_names(code)) == ["_b", "_d", "_e", "_g"]


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.relative_to(BOOK).as_posix())
def test_no_page_uses_a_private_name(path):
    assert private_names(code_of(path)) == []


def test_what_a_cell_in_the_browser_imports_is_light():
    code = "import sys; from fbmc_book import checks, panels, prose, svg; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "fbmc_book.svg" in loaded
    assert not {"IPython", "ipywidgets", "matplotlib", "PIL", "scipy"} & set(loaded)
