"""What a reader's kernel does round each cell, since "Run All" leaves them at the chapter's end.

JupyterLab unfolds the output of every cell that it runs. So all that a solution shows goes into
one ``<details>``, and an error scrolls itself into view.
"""

import os
import re
from collections.abc import Mapping
from html import escape
from typing import Any

from IPython.core.interactiveshell import ExecutionInfo, ExecutionResult, InteractiveShell
from IPython.display import Javascript, display
from IPython.utils.capture import CapturedIO, capture_output

from fbmc_book.checks import RANGES
from fbmc_book.prose import say

OPEN_SOLUTIONS = "FBMC_OPEN_SOLUTIONS"
"""If this environment variable is not empty, solutions are not folded. The site folds its own."""

SOLUTION = re.compile(r"# (Solution(?: to Exercise \d+)?)\.\n")
"""The first line of a solution's cell, which holds its label."""

PICTURE = re.compile(r'<div class="solution-picture">.*')
"""The line of a folded solution that holds a picture."""


class _Solutions:
    """Holds back a solution's outputs, and shows them folded when its cell ends."""

    def __init__(self) -> None:
        self.label = ""
        self.capture = capture_output(stderr=False)
        self.captured: CapturedIO | None = None

    def hold(self, cell: ExecutionInfo) -> None:
        found = SOLUTION.match(cell.raw_cell or "")
        if found and not os.environ.get(OPEN_SOLUTIONS):
            self.label = found[1]
            self.captured = self.capture.__enter__()

    def show(self, _result: ExecutionResult | None) -> None:
        if self.captured is None:
            return
        self.capture.__exit__(None, None, None)
        captured, self.captured = self.captured, None
        parts = [_preformatted(captured.stdout)] if captured.stdout else []
        parts += [_markdown(output.data, output.metadata) for output in captured.outputs]
        if parts:
            summary = f"<details><summary>{self.label}</summary>"
            display({"text/markdown": "\n\n".join([summary, *parts, "</details>"])}, raw=True)


def _markdown(data: Mapping[str, Any], metadata: Mapping[str, Any]) -> str:
    if "text/markdown" in data:
        return str(data["text/markdown"])
    if "image/png" in data:
        shown = metadata.get("image/png", {})
        attributes = "".join(f' {key}="{escape(str(value))}"' for key, value in shown.items())
        picture = f'<img src="data:image/png;base64,{data["image/png"]}"{attributes}>'
    elif "text/html" in data:
        picture = data["text/html"]
    else:
        return _preformatted(data["text/plain"])
    # On one line, as an empty one would end Markdown's block of HTML.
    return f'<div class="solution-picture">{" ".join(picture.splitlines())}</div>'


def _preformatted(text: str) -> str:
    return f"<pre>{escape(text.rstrip())}</pre>"


def _point_to_error(result: ExecutionResult | None) -> None:
    if result is None or result.success:
        return
    error = result.error_in_exec
    if isinstance(error, NameError) and error.name:
        if RANGES["channel"].admits(error.name.upper()):
            say(f'> **A name needs quotes:** write `"{error.name.upper()}"`.')
        else:
            say(f"> **Run all cells first,** if an earlier one defines `{error.name}`.")
    display(Javascript('element.scrollIntoView({block: "center"})'), exclude=["text/plain"])


def watch_cells(shell: InteractiveShell) -> None:
    """From the next cell on, fold each solution and scroll to each error."""
    solutions = _Solutions()
    shell.events.register("pre_run_cell", solutions.hold)
    shell.events.register("post_run_cell", solutions.show)
    shell.events.register("post_run_cell", _point_to_error)
