"""Plots that need NumPy alone, and so look the same in JupyterLab and in the page."""

from collections.abc import Mapping, Sequence
from html import escape
from importlib.resources import files
from itertools import cycle

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fbmc_book.panels import Axis, Bars, Line, Panel, Points, View
from fbmc_book.svg import render
from fbmc_lib.errors import InputError

Series = Mapping[str, ArrayLike] | ArrayLike
"""Values under their labels in the legend, or one set of values with no label."""

_MOST_MARKERS = 20
_MOST_GRID_VALUES = 2500


def plot(
    x: ArrayLike,
    curves: Series,
    *,
    xlabel: str = "",
    ylabel: str = "",
    title: str = "",
    log_x: bool = False,
    log_y: bool = False,
    ylim: tuple[float, float] | None = None,
) -> None:
    """Draw curves against ``x``. Each has its own colour and dashes; a short one has markers."""
    x = _real("x", x)
    styles = cycle([("-", "o"), ("--", "s"), ("-.", "^"), (":", "D")])
    lines = []
    for label, y in _labelled(curves, len(x)).items():
        dashes, marker = next(styles)
        lines.append(
            Line(x, y, label, linestyle=dashes, marker=marker if len(x) <= _MOST_MARKERS else None)
        )
    draw(Panel(Axis(xlabel, log=log_x), Axis(ylabel, ylim, log_y), lines, title))


def bars(
    names: Sequence[object],
    heights: Series,
    *,
    xlabel: str = "",
    ylabel: str = "",
    title: str = "",
    log_y: bool = False,
    ylim: tuple[float, float] | None = None,
) -> None:
    """Draw a bar over each of a few short ``names``. Several series stand side by side."""
    series = _labelled(heights, len(names))
    width = 0.8 / len(series)
    places = np.arange(len(names)) - 0.4 + width / 2
    marks = [
        Bars(places + number * width, y, label, width=width)
        for number, (label, y) in enumerate(series.items())
    ]
    ticks = {float(place): str(name) for place, name in enumerate(names)}
    draw(Panel(Axis(xlabel, ticks=ticks), Axis(ylabel, ylim, log_y), marks, title))


def scatter(
    points: Series, *, xlabel: str = "Real part", ylabel: str = "Imaginary part", title: str = ""
) -> None:
    """Draw complex numbers in the plane, with one scale on both axes: a constellation or a map."""
    values = {str(label): np.ravel(z) for label, z in _named(points).items()}
    marks = [
        Points(z.real, z.imag, label, marker=marker, size=5, opacity=0.7)
        for (label, z), marker in zip(values.items(), cycle("os^D"))
    ]
    sizes = abs(np.concatenate(list(values.values())))
    reach = 1.1 * sizes[np.isfinite(sizes)].max(initial=0) or 1
    limits = (-reach, reach)
    draw(Panel(Axis(xlabel, limits), Axis(ylabel, limits), marks, title, equal=True))


def draw(*panels: Panel) -> None:
    """Draw any panels of ``fbmc_book.panels``, side by side where there is room."""
    names = [f"{panel.y.label} against {panel.x.label}" for panel in panels]
    _show(render(View(panels)), f"Plot: {'; '.join(names)}")


def grid(
    values: ArrayLike,
    *,
    rows: Sequence[object] | None = None,
    columns: Sequence[object] | None = None,
    xlabel: str = "",
    ylabel: str = "",
    title: str = "",
    digits: int = 2,
) -> None:
    """Show a small real matrix, shaded by size: blue above zero, and orange below."""
    matrix = _real("the grid", values, dimensions=2)
    if matrix.size > _MOST_GRID_VALUES:
        raise InputError(f"the grid has {matrix.size} values; show at most {_MOST_GRID_VALUES}")
    rows = range(matrix.shape[0]) if rows is None else rows
    columns = range(matrix.shape[1]) if columns is None else columns
    if (len(rows), len(columns)) != matrix.shape:
        raise InputError(
            f"the grid has the shape {matrix.shape}, "
            f"but there are names for {len(rows)} rows and {len(columns)} columns"
        )
    largest = abs(matrix[np.isfinite(matrix)]).max(initial=0) or 1

    def heading(name: object) -> str:
        return f'<th style="padding: 0.3em; text-align: right">{escape(str(name))}</th>'

    def shaded(value: float) -> str:
        colour = "0, 114, 178" if value > 0 else "213, 94, 0"
        opacity = 0.6 * abs(value) / largest if np.isfinite(value) else 0
        style = f"padding: 0.3em; text-align: right; background: rgba({colour}, {opacity:.2f})"
        return f'<td style="{style}">{value:z.{digits}f}</td>'

    lines = ["<td></td>" + "".join(map(heading, columns))]
    for name, row in zip(rows, matrix, strict=True):
        lines.append(heading(name) + "".join(map(shaded, row)))
    body = "".join(f'<tr style="background: none">{line}</tr>' for line in lines)
    axes = [f"{way}: {label}" for way, label in (("Down", ylabel), ("Across", xlabel)) if label]
    _show(
        f'<div class="fbmc-title">{escape(title)}</div>'
        f'<div style="overflow-x: auto"><table style="margin: auto">{body}</table></div>'
        f'<div class="fbmc-legend">{escape(". ".join(axes))}</div>',
        f"Grid: {title}",
    )


def _named(series: Series) -> Mapping[str, ArrayLike]:
    named = series if isinstance(series, Mapping) else {"": series}
    if not named:
        raise InputError("there is nothing to draw")
    return named


def _labelled(series: Series, length: int) -> dict[str, NDArray[np.float64]]:
    checked = {}
    for label, values in _named(series).items():
        name = repr(label) if label else "y"
        checked[str(label)] = y = _real(name, values)
        if len(y) != length:
            raise InputError(f"{name} has {len(y)} values, but x has {length}")
    return checked


def _real(name: str, values: ArrayLike, dimensions: int = 1) -> NDArray[np.float64]:
    if np.iscomplexobj(values):
        raise InputError(f"{name} is complex; draw its abs(), .real or .imag")
    array = np.asarray(values, dtype=float)
    if array.ndim != dimensions:
        wanted = "a vector" if dimensions == 1 else "a matrix"
        raise InputError(f"{name} has the shape {array.shape}, where {wanted} is wanted")
    return array


def _show(html: str, description: str) -> None:
    from IPython.display import display

    style = " ".join(files("fbmc_book").joinpath("explorer.css").read_text("utf-8").split())
    html = f'<div class="fbmc-plot"><style>{style}</style>{html}</div>'
    display({"text/html": html, "text/plain": description}, raw=True)
