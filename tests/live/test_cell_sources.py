"""The rules for a live cell that can be checked without a browser."""

import ast
import builtins
import symtable
import sys

import nbformat
import pytest
from IPython.core.inputtransformer2 import TransformerManager

from fbmc_book.live.runtime import LIGHT_MODULES
from tests.live.pages import NOTEBOOKS, ROOT, sources_by_page, tags

CORE = "analysis arrays channel errors experiments notes paper precoding scenario waveform"
ALLOWED_PACKAGES = {"numpy", *sys.stdlib_module_names}
ALLOWED_MODULES = {
    *(f"fbmc_lib.{name}" for name in CORE.split()),
    *(f"fbmc_book.{name}" for name in LIGHT_MODULES),
}
CELLS = {
    f"{name}-{number}": source
    for name, sources in sources_by_page().items()
    for number, source in enumerate(sources, start=1)
}


def heavy_imports(code):
    modules = []
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.Import):
            modules += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            modules.append(node.module)
    return [module for module in modules if not is_light(module)]


def is_light(module):
    parts = module.split(".")
    return (
        module == "fbmc_lib"
        or parts[0] in ALLOWED_PACKAGES
        or ".".join(parts[:2]) in ALLOWED_MODULES
    )


def bound_names(code):
    top = symtable.symtable(code, "<cell>", "exec")
    return {name.get_name() for name in top.get_symbols() if name.is_local()}


def borrowed_names(code):
    """The names that ``code`` reads and never binds, and so would take from another cell."""
    top = symtable.symtable(code, "<cell>", "exec")
    read, scopes = set(), [top]
    while scopes:
        scope = scopes.pop()
        scopes += scope.get_children()
        read |= {name.get_name() for name in scope.get_symbols() if name.is_global()}
    return read - bound_names(code) - {"display", *dir(builtins)}


def assigned_names(code):
    top = symtable.symtable(code, "<cell>", "exec")
    return {name.get_name() for name in top.get_symbols() if name.is_assigned()}


def names_taken_over(cells):
    """The chapter's names that a live cell binds anew, and a later ordinary cell then reads."""
    chapters, taken, misread = set(), set(), set()
    for code, is_live in cells:
        if is_live:
            taken |= bound_names(code) & chapters
        else:
            misread |= borrowed_names(code) & taken
            taken -= bound_names(code)
            chapters |= assigned_names(code)
    return misread


def test_the_rules_catch_what_they_should():
    code = "import numpy as np, scipy.fft\nfrom fbmc_lib.sweeps import sweep\n"
    code += "def f(a):\n    return [np.abs(a) * M for _ in range(n)]\nn = 2"
    assert heavy_imports(code) == ["scipy.fft", "fbmc_lib.sweeps"]
    assert borrowed_names(code) == {"M"}
    cells = [("M = N = 1", False), ("M = N = 2", True), ("N = 3", False), ("M + N", False)]
    assert names_taken_over(cells) == {"M"}


@pytest.mark.parametrize("name", CELLS)
def test_a_cell_is_light_and_stands_alone(name):
    code = f"{CELLS[name].solved()}\n{CELLS[name].marking}"
    assert heavy_imports(code) == []
    assert borrowed_names(code) == set()
    assert borrowed_names(CELLS[name].code) == set()


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_live_cell_is_shown_and_a_live_answer_is_followed_by_its_marking(path):
    cells = nbformat.read(path, 4).cells
    for index, cell in enumerate(cells):
        if "live" in tags(cell):
            assert set(tags(cell)) <= {"live", "answer"}
        if {"live", "answer"} <= set(tags(cell)):
            assert "marking" in tags(cells[index + 1])


@pytest.mark.parametrize("name", sources_by_page())
def test_a_live_cell_leaves_the_chapters_names_alone(name):
    """In a notebook it shares the kernel, where it could undo a reader's parameters."""
    notebook = nbformat.read(ROOT / "book" / f"{name}.ipynb", 4)
    as_python = TransformerManager().transform_cell
    cells = [
        (as_python(cell.source), "live" in tags(cell) or "marking" in tags(cell))
        for cell in notebook.cells
        if cell.cell_type == "code"
    ]
    assert names_taken_over(cells) == set()
