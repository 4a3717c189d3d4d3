"""A short table with a title and notes, as text for a terminal and as HTML for a notebook."""

import textwrap
from collections.abc import Sequence
from html import escape

Cells = dict[str, str]
"""One line of a table, by heading. A line may lack some."""

_WIDTH = 80


def text_table(title: str, lines: Sequence[Cells], notes: Sequence[str] = ()) -> str:
    """The columns aligned to the right.

    >>> print(text_table("Rates", [{"SNR": "0", "rate": "7.0"}, {"SNR": "10"}], ["in bits"]))
    Rates
    SNR  rate
      0   7.0
     10     -
    Note: in bits
    """
    wrapped = [textwrap.fill(f"Note: {note}", _WIDTH, subsequent_indent="  ") for note in notes]
    return "\n".join([title, *aligned(lines), *wrapped])


def aligned(lines: Sequence[Cells]) -> list[str]:
    """The headings and the lines, in columns."""
    grid = _grid(lines)
    widths = [max(map(len, column)) for column in zip(*grid, strict=True)]
    return ["  ".join(map(str.rjust, line, widths)) for line in grid]


def html_table(title: str, lines: Sequence[Cells], notes: Sequence[str] = ()) -> str:
    """The same in HTML, in which every text stays text, for MathJax too."""
    headings, *body = _grid(lines)
    rows = "".join(_html_row("td", line) for line in body)
    remarks = "".join(f"<p><small>Note: {escape(note)}</small></p>" for note in notes)
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p>{escape(title)}</p><table class="table">'
        f"<thead>{_html_row('th', headings)}</thead><tbody>{rows}</tbody></table>{remarks}</div>"
    )


def _grid(lines: Sequence[Cells]) -> list[list[str]]:
    headings = list(dict.fromkeys(heading for line in lines for heading in line))
    return [headings, *([line.get(heading, "-") for heading in headings] for line in lines)]


def _html_row(tag: str, cells: Sequence[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"
