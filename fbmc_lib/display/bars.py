"""Error bars, which reach equally far in every plot."""

from typing import Any

from matplotlib.axes import Axes

from fbmc_lib.arrays import Real

STDERRS = 2


def error_bars(axes: Axes, x: Real, y: Real, stderr: Real, colour: Any, along: str = "y") -> None:
    """Bare bars on points that are already drawn."""
    reach: dict[str, Any] = {f"{along}err": STDERRS * stderr}
    axes.errorbar(x, y, fmt="none", ecolor=colour, elinewidth=0.7, **reach)
