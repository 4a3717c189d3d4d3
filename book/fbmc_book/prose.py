"""Computed sentences, tables and figures that read the same in the book and in JupyterLab.

A cell that runs in the browser has neither IPython nor matplotlib, so each function imports what
it needs.
"""

import base64
import inspect
import io
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from fbmc_lib.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FIGURE_PREFIX = "Figure: "
"""Starts the text that stands in for an image. The book makes the rest its alt text."""

CAPTION_LABEL = "Figure."
"""Starts a caption. The book puts the figure's number in its place."""

_SCREEN_PIXELS_PER_INCH = 125
_NUMBER = re.compile(r"[-+−]?\d[\d.,]*(e[-+]?\d+)?( ?%| ± [\d.]+)?|")


def say(markdown: str) -> None:
    """Display Markdown, maths included, as a part of the running text."""
    from IPython.display import display

    display({"text/markdown": inspect.cleandoc(markdown)}, raw=True)


def table(rows: Sequence[Mapping[str, object]]) -> None:
    """Display :func:`markdown_table` of ``rows``."""
    say(markdown_table(rows))


def markdown_table(rows: Sequence[Mapping[str, object]]) -> str:
    """A table with one column per key. Text is Markdown; floats get four significant digits.

    >>> print(markdown_table([{"scheme": "ZF", "$N$": 16, "rate": 10.2183}]))
    | scheme | $N$ | rate |
    | :-- | --: | --: |
    | ZF | 16 | 10.22 |
    """
    if not rows:
        raise InputError("a table needs at least one row")
    columns = list(dict.fromkeys(column for row in rows for column in row))
    body = [[_cell(row.get(column)) for column in columns] for row in rows]
    alignment = [
        "--:" if all(map(_NUMBER.fullmatch, cells)) else ":--" for cells in zip(*body, strict=True)
    ]
    lines = [[_cell(column) for column in columns], alignment, *body]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _cell(value: object) -> str:
    if value is None:
        return ""
    text = f"{value:.4g}" if isinstance(value, float) else " ".join(str(value).split())
    # A bar would end the cell, and in maths the escaped bar means a norm.
    text = re.sub(
        r"\$[^$]+\$",
        lambda maths: maths[0].replace(r"\|", r"\Vert{}").replace("|", r"\vert{}"),
        text,
    )
    return re.sub(r"(?<!\\)\|", r"\|", text)


def literal(text: str) -> str:
    r"""A user's text as Markdown that shows it as it is, on one line.

    >>> print(literal("<b>*site*"))
    \<b\>\*site\*
    """

    def escape(sign: re.Match[str]) -> str:
        # JupyterLab looks for maths after it has undone the escapes, but not across elements.
        return f"<span>&#{ord(sign[0])};</span>" if sign[0] in "$\\" else "\\" + sign[0]

    return re.sub(r"[!-/:-@\[-`{-~]", escape, " ".join(text.split()))


def show(figure: "Figure", *, caption: str = "", alt: str = "") -> None:
    """Display a figure and close it.

    ``caption`` is a paragraph of Markdown to stand below it. ``alt`` describes the figure to a
    reader who cannot see it, and is the caption unless given.
    """
    import matplotlib.pyplot as plt

    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=2 * _SCREEN_PIXELS_PER_INCH)
    plt.close(figure)
    _show_png(png.getvalue(), caption, alt)


def show_file(path: str | Path, *, caption: str = "", alt: str = "") -> None:
    """Display a PNG file, like :func:`show`. The book's stored figures are found anywhere."""
    from fbmc_lib.publishing.sources import book_file

    _show_png(book_file(path).read_bytes(), caption, alt)


def _show_png(png: bytes, caption: str, alt: str) -> None:
    from IPython.display import display
    from PIL import Image

    caption, alt = " ".join(caption.split()), " ".join(alt.split())
    if not (caption or alt):
        raise InputError("alt is empty, and so is caption; say what the figure shows")
    with Image.open(io.BytesIO(png)) as image:
        inches = image.width / image.info.get("dpi", [_SCREEN_PIXELS_PER_INCH])[0]
    width = round(inches * _SCREEN_PIXELS_PER_INCH)
    display(
        {"image/png": base64.b64encode(png).decode(), "text/plain": FIGURE_PREFIX + alt},
        metadata={"image/png": {"width": width, "alt": alt or caption}},
        raw=True,
    )
    if caption:
        say(f"**{CAPTION_LABEL}** {caption}")
