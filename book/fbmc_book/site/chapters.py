"""Finding and executing the notebooks that are pages of the book."""

import ast
from collections.abc import Mapping
from pathlib import Path

from nbformat import NotebookNode

from fbmc_book.checks import STRICT_CLAIMS
from fbmc_book.explorer import LIVE_ONLY
from fbmc_lib.publishing.notebooks import kernel_environment, run_notebook

_CELL_TIMEOUT_SECONDS = 300


def chapter_paths(root: Path) -> list[Path]:
    """Every notebook that is a page of the book under ``root``."""
    return [*sorted(root.glob("book/*.ipynb")), *sorted(root.glob("book/reference/*.ipynb"))]


def chapter_environment() -> dict[str, str]:
    """That in which a claim of the text must hold, and an explorer draws all its states."""
    return kernel_environment(**{STRICT_CLAIMS: "1", LIVE_ONLY: ""})


def execute(path: Path, environment: Mapping[str, str]) -> NotebookNode:
    """The chapter at ``path`` with all its outputs, from a new kernel in its own folder."""
    return run_notebook(
        path,
        folder=path.parent,
        environment=environment,
        execution_timeout=_CELL_TIMEOUT_SECONDS,
        coalesce_streams=True,
    )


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
