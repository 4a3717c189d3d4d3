"""The rules for a live cell that can be checked without a browser."""

import ast
import builtins
import symtable
import sys

import nbformat
import pytest

from fbmc_book.live.runtime import LIGHT_MODULES
from tests.live.pages import NOTEBOOKS, sources_by_page, tags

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


def borrowed_names(code):
    """The names that ``code`` reads and never binds, and so would take from another cell."""
    top = symtable.symtable(code, "<cell>", "exec")
    bound = {name.get_name() for name in top.get_symbols() if name.is_local()}
    read, scopes = set(), [top]
    while scopes:
        scope = scopes.pop()
        scopes += scope.get_children()
        read |= {name.get_name() for name in scope.get_symbols() if name.is_global()}
    return read - bound - {"display", *dir(builtins)}


def test_the_rules_catch_what_they_should():
    code = "import numpy as np, scipy.fft\nfrom fbmc_lib.sweeps import sweep\n"
    code += "def f(a):\n    return [np.abs(a) * M for _ in range(n)]\nn = 2"
    assert heavy_imports(code) == ["scipy.fft", "fbmc_lib.sweeps"]
    assert borrowed_names(code) == {"M"}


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
