"""Executing chapters, and storing the outputs that the regression test compares."""

import ast
import hashlib
import re
import sys
import tempfile
from collections import Counter
from collections.abc import Mapping
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from fbmc_book.checks import STRICT_CLAIMS
from fbmc_book.explorer import LIVE_ONLY, PLACEHOLDER
from fbmc_lib.errors import InputError
from fbmc_lib.publishing.kernel import KERNELSPEC, run_in_its_folder
from fbmc_lib.publishing.outputs import save

MAX_STORED_BYTES = 300_000
_WIDGET = "application/vnd.jupyter.widget-view+json"
_NOT_STORED = ("image/png", "image/jpeg", _WIDGET)  # nbval does not compare these
_FOLDS = {  # a cell's tag: what it folds, and what its button calls that
    "solution": ("hide-cell", "the solution"),
    "check": ("hide-input", "the check"),
    "setup": ("hide-input", "the set-up"),
}


def chapter_paths(root: Path) -> list[Path]:
    """Every notebook that is a page of the book under ``root``."""
    return [*sorted(root.glob("book/*.ipynb")), *sorted(root.glob("book/reference/*.ipynb"))]


def execute(path: Path, environment: Mapping[str, str] | None = None) -> NotebookNode:
    """The chapter at ``path`` with all its outputs, from a new kernel in its own folder."""
    # Chapters run side by side, and their small matrices gain nothing from threads.
    usual = {LIVE_ONLY: "", STRICT_CLAIMS: "1", "OMP_NUM_THREADS": "1"}
    return run_in_its_folder(path, {**usual, **(environment or {})})


def execute_in_place(path: Path, environment: Mapping[str, str] | None = None) -> None:
    """Execute a chapter and keep all its outputs in it, as the build's copy needs."""
    notebook = execute(path, environment)
    for cell in notebook.cells:
        if "solution" in cell.metadata.get("tags", []):
            cell.source = without_prose(cell.source)
    nbformat.write(notebook, path)


def without_prose(source: str) -> str:
    r"""A cell's code less its ``say`` calls, whose text the reader gets just below it.

    >>> without_prose("x = 1\nsay(f'''\nIt is {x}.\n''')\nassert x")
    'x = 1\nassert x'
    """
    lines = source.splitlines()
    for statement in reversed(ast.parse(source).body):
        if ast.unparse(statement).startswith("say("):
            del lines[statement.lineno - 1 : statement.end_lineno]
    return "\n".join(lines).strip() or source


def refresh(path: Path) -> None:
    """Execute a chapter and store its text outputs in it."""
    text = nbformat.writes(stored_form(execute(path))) + "\n"
    for folder in (sys.prefix, Path.home(), tempfile.gettempdir(), path.resolve().parent):
        if found := re.search(rf"(?<![\w.]){re.escape(str(folder))}/\w.*", text):
            raise InputError(f"{path.name} would store a path of this machine: {found[0][:200]}")
    if len(text.encode()) > MAX_STORED_BYTES:
        raise InputError(f"{path.name} would pass {MAX_STORED_BYTES // 1000} kB; print less")
    save({path: text.encode()})


def stored_form(notebook: NotebookNode) -> NotebookNode:
    """An executed notebook without images, widgets or anything that differs between two runs."""
    repeats: Counter[str] = Counter()
    cells = []
    for original in notebook.cells:
        cell = nbformat.from_dict(original)
        repeats[cell.source] += 1
        cell.id = hashlib.sha256(f"{repeats[cell.source]} {cell.source}".encode()).hexdigest()[:8]
        cell.metadata = _cell_metadata(cell.metadata.get("tags", []))
        for output in cell.get("outputs", []):
            if "data" in output:
                if _WIDGET in output.data and "text/html" in output.data:
                    output.data["text/html"] = PLACEHOLDER
                output.data = {key: v for key, v in output.data.items() if key not in _NOT_STORED}
                output.metadata = {}
        cells.append(cell)
    metadata = {
        "kernelspec": KERNELSPEC,
        "language_info": {"name": "python", "pygments_lexer": "ipython3"},
    }
    return nbformat.v4.new_notebook(cells=cells, metadata=metadata)


def _cell_metadata(tags: list[str]) -> dict[str, object]:
    """Spell out what a cell's tags mean, for the book and for JupyterLab."""
    for tag, (fold, name) in _FOLDS.items():
        if tag in tags:
            folds_outputs = "hide-cell" in (fold, *tags)
            return {
                "tags": sorted({*tags, "hide-cell" if folds_outputs else fold}),
                "jupyter": {"source_hidden": True}
                | ({"outputs_hidden": True} if folds_outputs else {}),
                "mystnb": {"code_prompt_show": f"Show {name}", "code_prompt_hide": f"Hide {name}"},
            }
    if {"hide-input", "remove-input", "remove-cell"} & set(tags):
        return {"tags": tags, "jupyter": {"source_hidden": True}}
    return {"tags": tags} if tags else {}
