"""Executing chapters, and storing the outputs that the regression test compares."""

import hashlib
import os
import re
import sys
import tempfile
from collections import Counter
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError
from nbformat import NotebookNode

from fbmc_lib.display.explorer import LIVE_ONLY, PLACEHOLDER
from fbmc_lib.errors import InputError, RunError
from fbmc_lib.publishing.kernel import KERNELSPEC, OwnKernel, cell_failure, command_path
from fbmc_lib.storage import write_files

MAX_STORED_BYTES = 300_000
_CELL_TIMEOUT_SECONDS = 300
_WIDGET = "application/vnd.jupyter.widget-view+json"
_NOT_STORED = ("image/png", "image/jpeg", _WIDGET)  # nbval does not compare these


def chapter_paths(root: Path) -> list[Path]:
    """Every notebook that is a page of the book under ``root``."""
    return [*sorted(root.glob("book/*.ipynb")), *sorted(root.glob("book/reference/*.ipynb"))]


def execute(path: Path) -> NotebookNode:
    """The chapter at ``path`` with all its outputs, from a new kernel in its own folder."""
    notebook = nbformat.read(path, as_version=4)
    client = NotebookClient(
        notebook,
        kernel_name=KERNELSPEC["name"],
        kernel_manager_class=OwnKernel,
        timeout=_CELL_TIMEOUT_SECONDS,
        record_timing=False,
        store_widget_state=False,
        coalesce_streams=True,
    )
    try:
        client.execute(cwd=path.parent, env={**os.environ, "PATH": command_path(), LIVE_ONLY: ""})
    except CellExecutionError as error:
        raise cell_failure(path.name, error.ename, error.evalue, error.traceback) from None
    except (CellTimeoutError, DeadKernelError) as error:
        raise RunError(f"{path.name} failed: {error}") from None
    return notebook


def refresh(path: Path) -> None:
    """Execute a chapter and store its text outputs in it."""
    text = nbformat.writes(stored_form(execute(path))) + "\n"
    for folder in (sys.prefix, Path.home(), tempfile.gettempdir(), path.resolve().parent):
        if found := re.search(rf"(?<![\w.]){re.escape(str(folder))}/\w.*", text):
            raise InputError(f"{path.name} would store a path of this machine: {found[0][:200]}")
    if len(text.encode()) > MAX_STORED_BYTES:
        raise InputError(f"{path.name} would pass {MAX_STORED_BYTES // 1000} kB; print less")
    write_files({path: text.encode()})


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
    if "solution" in tags:
        return {
            "tags": sorted({*tags, "hide-cell"}),
            "jupyter": {"source_hidden": True, "outputs_hidden": True},
            "mystnb": {
                "code_prompt_show": "Show the solution",
                "code_prompt_hide": "Hide the solution",
            },
        }
    if {"hide-input", "remove-input", "remove-cell"} & set(tags):
        return {"tags": tags, "jupyter": {"source_hidden": True}}
    return {"tags": tags} if tags else {}
