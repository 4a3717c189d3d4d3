"""What a sweep's plot shares with the book's: rows, error bars, one legend, and files."""

import io
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fbmc_lib.arrays import Real
from fbmc_lib.display.style import plain

Row = Mapping[str, Any]
"""One plotted point, as ``result_rows`` makes it."""

STDERRS = 2
"""A bar or a band reaches this many standard errors to each side: about a 95% interval."""


def column(rows: Iterable[Row], name: str) -> Real:
    """One column of numbers, with NaN for an empty cell."""
    return np.array([row[name] for row in rows], dtype=float)


def error_bars(axes: Axes, x: Real, y: Real, stderr: Real, colour: Any, along: str = "y") -> None:
    """Bare bars on points that are already drawn."""
    reach: dict[str, Any] = {f"{along}err": STDERRS * stderr}
    axes.errorbar(x, y, fmt="none", ecolor=colour, elinewidth=0.7, **reach)


def label_figure(figure: Figure, title: str = "", columns: int | None = None) -> None:
    """Put one legend for all panels below them, and a scenario's name, if it has one, above."""
    entries: dict[str, Artist] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    figure.legend(
        entries.values(), list(entries), loc="outside lower center", ncols=columns or len(entries)
    )
    if title:
        figure.suptitle(plain(title), wrap=True)


def figure_bytes(figure: Figure, suffix: str) -> bytes:
    """The figure as ``png`` or ``pdf``, with no date, so that equal numbers give equal files."""
    buffer = io.BytesIO()
    metadata = {
        "pdf": {"CreationDate": None, "Creator": "fbmc_lib"},
        "png": {"Software": "fbmc_lib"},
    }
    figure.savefig(buffer, format=suffix, dpi=200, metadata=metadata.get(suffix))
    figure.set_layout_engine("none")  # later copies keep this layout, which was slow to find
    return buffer.getvalue()
