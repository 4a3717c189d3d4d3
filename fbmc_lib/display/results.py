"""What the figure notebooks and their chapters share: tidy rows, and curves drawn from them.

A row is one plotted point, as ``experiments.results.result_rows`` makes it.
"""

import csv
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fbmc_lib.arrays import Real
from fbmc_lib.display.bars import STDERRS, error_bars
from fbmc_lib.display.style import plain, scheme_style
from fbmc_lib.errors import InputError, require_choice
from fbmc_lib.publishing.sources import book_file

Row = Mapping[str, Any]

BAND_STDERRS = STDERRS
"""A band reaches this many standard errors to each side: about a 95% interval."""

# So that a reader's scheme has one style in all the panels of a figure.
_schemes_drawn: WeakKeyDictionary[Any, list[str]] = WeakKeyDictionary()


def preset_size(preset: str, given: Any, **sizes: Any) -> Any:
    """A size that the user has given, or else the preset's.

    >>> preset_size("quick", None, paper=1000, quick=50, smoke=2)
    50
    """
    require_choice("preset", preset, sizes)
    return sizes[preset] if given is None else given


def read_rows(path: str | Path) -> list[dict[str, Any]]:
    """A figure's CSV, with numbers as numbers and empty cells as ``None``.

    A file of ``figures/stored`` that is not in the current folder is taken from the book.
    """
    with book_file(path).open(encoding="utf-8", newline="") as file:
        return [
            {key: text if key == "scheme" and text else _value(text) for key, text in row.items()}
            for row in csv.DictReader(file)
        ]


def select(rows: Iterable[Row], **wanted: Any) -> list[Row]:
    """The rows that have all the wanted values. There must be at least one."""
    found = [row for row in rows if all(row.get(key) == value for key, value in wanted.items())]
    if not found:
        raise InputError(f"no row has {wanted}")
    return found


def point(rows: Iterable[Row], **wanted: Any) -> Row:
    """The only row that has all the wanted values."""
    found = select(rows, **wanted)
    if len(found) > 1:
        raise InputError(f"{len(found)} rows have {wanted}; name more columns")
    return found[0]


def column(rows: Iterable[Row], name: str) -> Real:
    """One column of numbers, with NaN for an empty cell."""
    return np.array([row[name] for row in rows], dtype=float)


def stderrs_apart(one: Row, other: Row, name: str = "rate") -> float:
    """``one`` minus ``other``, in units of their combined standard error.

    Where both used the same drops, this understates how sure the difference is.

    >>> stderrs_apart({"rate": 20, "stderr": 3}, {"rate": 10, "stderr": 4})
    2.0
    """
    return float((one[name] - other[name]) / np.hypot(one["stderr"], other["stderr"]))


def plot_curve(
    axes: Axes, rows: Sequence[Row], x: str, y: str = "rate", *, bars: bool = False, **line: Any
) -> None:
    """Draw column ``y`` against ``x`` in the style of the rows' scheme, with its error band.

    An empty cell is not drawn. ``bars`` suits intervals so wide that bands would hide each other.
    ``line`` changes the style, as in ``marker=None``.
    """
    drawn = _schemes_drawn.setdefault(axes.figure, [])
    drawn.append(str(rows[0]["scheme"]))
    style = scheme_style(drawn[-1], drawn).line(**line)
    places, values = column(rows, x), column(rows, y)
    axes.plot(places, values, **style)
    if bars:
        error_bars(axes, places, values, column(rows, "stderr"), style["color"])
    else:
        reach = BAND_STDERRS * column(rows, "stderr")
        axes.fill_between(
            places, values - reach, values + reach, color=style["color"], alpha=0.2, linewidth=0
        )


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


def _value(text: str) -> int | float | str | None:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text or None
