"""Making the figures and the book. Notebook code is loaded only when a function needs it."""

from fbmc_lib.publishing.building import book
from fbmc_lib.publishing.checking import check_figures
from fbmc_lib.publishing.regenerating import PRESETS, figure_names, figures

__all__ = ["PRESETS", "book", "check_figures", "figure_names", "figures"]
