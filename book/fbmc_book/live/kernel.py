"""Running a cell as a notebook does. The page's worker calls :func:`run`, inside Pyodide."""

import ast
import io
import linecache
import sys
import traceback
import warnings
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout
from functools import cache
from html import escape
from types import ModuleType
from typing import Any

Send = Callable[[str, str], object]
"""Takes an output's kind (stdout, stderr, result, error, markdown or html) and its text."""

CELL, MARKING = "<cell>", "<marking>"
MOST_OUTPUTS = 5000
MOST_CHARACTERS = 2_000_000


class _Outputs:
    """Passes on a run's outputs, up to a limit: an endless loop of prints would freeze the page."""

    def __init__(self, send: Send) -> None:
        self.send = send
        self.count = 0
        self.characters = 0
        self.is_full = False

    def add(self, kind: str, text: str) -> None:
        if self.is_full:
            return
        self.count += 1
        self.characters += len(text)
        if self.count > MOST_OUTPUTS or self.characters > MOST_CHARACTERS:
            self.is_full = True
            kind, text = "stderr", "The rest of the output is too long to show.\n"
        self.send(kind, text)

    def display(self, value: Any, raw: bool = False) -> None:
        """IPython's ``display``, for the forms that the page can show."""
        if hasattr(type(value), "_ipython_display_"):
            value._ipython_display_()
            return
        forms = value if raw else _forms(value)
        if forms.get("text/html"):
            self.add("html", forms["text/html"])
        elif forms.get("text/markdown"):
            self.add("markdown", _markdown().render(forms["text/markdown"]))
        else:
            self.add("result", forms["text/plain"])


class _Stream(io.TextIOBase):
    def __init__(self, outputs: _Outputs, kind: str) -> None:
        self.outputs = outputs
        self.kind = kind

    def write(self, text: str) -> int:
        self.outputs.add(self.kind, text)
        return len(text)


def run(code: str, marking: str, send: Send) -> int | None:
    """Run ``code`` and then ``marking`` in a fresh namespace.

    Returns:
        None if all went well. After an error, its line in ``code``, or 0 if it has none there.
    """
    outputs = _Outputs(send)
    # The book shows its prose and plots through IPython, which the page does not carry.
    ipython_display = ModuleType("IPython.display")
    ipython_display.display = outputs.display  # type: ignore[attr-defined]
    sys.modules[ipython_display.__name__] = ipython_display

    namespace = {"__name__": "__main__", "display": outputs.display}
    with (
        redirect_stdout(_Stream(outputs, "stdout")),
        redirect_stderr(_Stream(outputs, "stderr")),
        warnings.catch_warnings(),  # so that the next run warns again
    ):
        try:
            for name, source in ((CELL, code), (MARKING, marking)):
                value = _execute(source, name, namespace)
                if value is not None:
                    outputs.display(value)
        except BaseException as error:  # also SystemExit, which would end Python for the page
            line, message = _explain(error)
            send("error", message)
            return line
    return None


def _execute(source: str, name: str, namespace: dict[str, Any]) -> object:
    """Run ``source``, and give the value of its last line unless a semicolon ends it."""
    linecache.cache[name] = (len(source), None, source.splitlines(keepends=True), name)
    module = ast.parse(source, name)
    last = module.body[-1] if module.body else None
    if not isinstance(last, ast.Expr) or source.rstrip().endswith(";"):
        exec(compile(module, name, "exec"), namespace)
        return None
    module.body.pop()
    exec(compile(module, name, "exec"), namespace)
    return eval(compile(ast.Expression(last.value), name, "eval"), namespace)


def _forms(value: object) -> dict[str, str]:
    forms = {"text/plain": repr(value)}
    for form in ("html", "markdown"):
        if hasattr(type(value), f"_repr_{form}_"):
            forms[f"text/{form}"] = getattr(value, f"_repr_{form}_")()
    return forms


@cache
def _markdown() -> Any:
    """The book's own parser, which leaves the maths to MathJax."""
    from markdown_it import MarkdownIt
    from mdit_py_plugins.dollarmath import dollarmath_plugin

    def maths(tex: str, options: dict[str, bool]) -> str:
        return escape(rf"\[{tex}\]" if options["display_mode"] else rf"\({tex}\)")

    return MarkdownIt().enable("table").use(dollarmath_plugin, renderer=maths)


def _explain(error: BaseException) -> tuple[int, str]:
    """The cell's line that failed, and a message with the cell's own lines that led there."""
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if frame.filename == CELL and frame.lineno]
    message = "".join(traceback.format_exception_only(error)).strip()
    if isinstance(error, SyntaxError) and error.filename == CELL:
        lines = [error.lineno] if error.lineno else []
        message = f"{type(error).__name__}: {error.msg}"
    if isinstance(error, ModuleNotFoundError):
        message = (
            f"ModuleNotFoundError: {error.name} is not in this page, which has NumPy and the "
            "core of fbmc_lib. For anything else, run the chapter as a notebook."
        )
    distinct = dict.fromkeys(lines)  # a recursion repeats its lines
    path = [f"Line {line}: {linecache.getline(CELL, line).strip()}" for line in distinct]
    return lines[-1] if lines else 0, "\n".join([*path, message])
