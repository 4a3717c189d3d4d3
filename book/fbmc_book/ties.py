"""A lead in per cent, and when it is too small to call a win."""

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from fbmc_lib.arrays import Integer, Real
from fbmc_lib.display.plots import STDERRS
from fbmc_lib.display.style import BLACK

TIE_PERCENT = 2
"""A lead under this share of the rival's rate is a tie, however small its error."""


def percent_lead(ours: Real, theirs: Real) -> tuple[Real, Real]:
    """Our mean rate's lead over theirs on the same drops, in per cent, and its standard error.

    Both are as ``user_rates`` gives them, with the shape (drops, users, levels).

    >>> theirs = np.array([[1.0], [3.0]])
    >>> [float(value) for value in percent_lead(1.5 * theirs, theirs)]
    [50.0, 0.0]
    """
    ours, theirs = ours.mean(axis=1), theirs.mean(axis=1)
    ratio = ours.mean(axis=0) / theirs.mean(axis=0)
    # To first order, a ratio of means errs as the mean of these terms does.
    terms = (ours - ratio * theirs) / theirs.mean(axis=0)
    return 100 * (ratio - 1), 100 * terms.std(axis=0) / np.sqrt(max(len(terms) - 1, 1))


def outcome(lead: ArrayLike, stderr: ArrayLike = 0) -> Integer:
    """1 for a lead in per cent that wins, −1 for one that loses, and 0 for a tie.

    >>> outcome([5, 5, 1, -3], stderr=[1, 3, 0, 0]).tolist()
    [1, 0, 0, -1]
    """
    clear = np.abs(lead) > np.maximum(TIE_PERCENT, np.multiply(STDERRS, stderr))
    return (np.sign(lead) * clear).astype(int)


def shade_ties(axes: Axes) -> None:
    """The band of ties, in a plot of leads in per cent."""
    axes.axhspan(-TIE_PERCENT, TIE_PERCENT, color="0.85", linewidth=0, zorder=0)
    axes.axhline(0, color=BLACK, linewidth=0.6, zorder=1)
