"""The design that the library's reference page describes."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import fbmc_lib

ROOT = Path(fbmc_lib.__file__).parent
MODULES = {
    ".".join(path.relative_to(ROOT.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in ROOT.rglob("*.py")
}
LAYERS = (
    {"scenario"},
    {"waveform", "channel", "precoding", "analysis"},
    {"_kernels"},
    {"_readers", "_running"},
    {"experiments"},
)


def imports(module):
    for node in ast.walk(ast.parse(MODULES[module].read_bytes())):
        if isinstance(node, ast.ImportFrom) and node.module in MODULES:
            for name in node.names:
                inner = f"{node.module}.{name.name}"
                yield inner if inner in MODULES else node.module


def room(module):
    return (module + ".").split(".")[1]


def test_imports_have_no_circle():
    # The package's own module is left out: it gathers the others, and gives them its version.
    graph = {module: set(imports(module)) - {"fbmc_lib"} for module in MODULES}
    assert set(TopologicalSorter(graph).static_order()) == set(MODULES)


def test_each_layer_imports_only_from_those_before_it():
    allowed = {"arrays", "errors", "storage", "own_code"}
    for layer in LAYERS:
        allowed |= layer
        used = {room(each) for name in MODULES if room(name) in layer for each in imports(name)}
        assert used <= allowed, layer
