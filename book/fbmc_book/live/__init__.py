"""Cells that run in the page: all that such a cell takes from the book is imported from here.

plots.py      the plots, as SVG
extension.py  the Sphinx extension, which finds the cells tagged ``live``
downloads.py  fetching and checking what ``pins.toml`` lists
runtime.py    laying that out in the site, with the library
static/       the editor and its buttons, and the worker that holds Python
kernel.py     running a cell, inside that worker
serve.py      ``make serve``
"""

from fbmc_book.checks import claim, mark
from fbmc_book.live.plots import bars, draw, grid, plot, scatter
from fbmc_book.prose import say, table

__all__ = ["bars", "claim", "draw", "grid", "mark", "plot", "say", "scatter", "table"]
