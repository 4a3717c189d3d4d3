"""The design that the library's map describes, in ``book/reference/api.md``."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import fbmc_lib

ROOT = Path(fbmc_lib.__file__).parent
MODULES = {
    ".".join(path.relative_to(ROOT.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in ROOT.rglob("*.py")
}
ROWS = (
    {"arrays", "errors", "notes", "own_code", "paper", "storage"},
    {"scenario"},
    {"waveform", "channel"},
    {"precoding"},
    {"analysis"},
    {"experiments", "running"},
    {"reading"},
    {"display", "sweeps"},
    {"publishing", "cli", "__main__"},
)
READERS = {f"fbmc_lib.scenario.{name}" for name in ("files", "measurement_files", "path_files")}


def imports(module):
    for node in ast.walk(ast.parse(MODULES[module].read_bytes())):
        if isinstance(node, ast.ImportFrom) and node.module in MODULES:
            for name in node.names:
                inner = f"{node.module}.{name.name}"
                yield inner if inner in MODULES else node.module


# The package's own module is left out: it gathers the others, and gives them its version.
GRAPH = {name: set(imports(name)) - {"fbmc_lib"} for name in MODULES if name != "fbmc_lib"}


def row(module):
    folder = "reading" if module in READERS else module.split(".")[1]
    (number,) = [number for number, folders in enumerate(ROWS) if folder in folders]
    return number


def test_imports_have_no_circle():
    assert set(TopologicalSorter(GRAPH).static_order()) == set(GRAPH)


def test_each_row_imports_only_from_those_above_it():
    wrong = [(name, used) for name in GRAPH for used in GRAPH[name] if row(used) > row(name)]
    assert wrong == []
