"""What the figures' notebooks share: sizes by preset, curves drawn from rows, and saving."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fbmc_lib.display.plots import STDERRS, Row, column, error_bars, figure_bytes
from fbmc_lib.display.style import scheme_style
from fbmc_lib.errors import require_choice
from fbmc_lib.scenario import Scenario
from fbmc_lib.storage import csv_bytes, save_results

# Stacked panels of this width in inches, with this type, can be read on a phone.
PHONE_WIDTH = 5.0
LARGE_TYPE = {
    "font.size": 10,
    "axes.titlesize": 10.5,
    "figure.titlesize": 11,
    "xtick.labelsize": 9.5,
    "ytick.labelsize": 9.5,
    "legend.fontsize": 9.5,
    "legend.handlelength": 2.4,
    "legend.columnspacing": 1.2,
}

# So that a reader's scheme has one style in all the panels of a figure.
_schemes_drawn: WeakKeyDictionary[Any, list[str]] = WeakKeyDictionary()


def preset_size(preset: str, given: Any, **sizes: Any) -> Any:
    """A size that the user has given, or else the preset's.

    >>> preset_size("quick", None, paper=1000, quick=50, smoke=2)
    50
    """
    require_choice("preset", preset, sizes)
    return sizes[preset] if given is None else given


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
        reach = STDERRS * column(rows, "stderr")
        axes.fill_between(
            places, values - reach, values + reach, color=style["color"], alpha=0.2, linewidth=0
        )


def figure_heading(scenario: Scenario, *conditions: str) -> str:
    """What a figure that is shown without its chapter must say of itself."""
    size = f"{scenario.aps} APs × {scenario.antennas} antennas, {scenario.users} users"
    return "\n".join(filter(None, [scenario.name, size, ", ".join(conditions)]))


def save_figure(
    figure: Figure, rows: Sequence[Mapping[str, object]], folder: str | Path, name: str
) -> None:
    """Write ``name``.png and .pdf, and ``name``.csv with one row for each plotted point.

    The results' notes are left out, so that their wording is no part of the stored numbers.
    """
    rows = [{key: row[key] for key in row if key != "notes"} for row in rows]
    files = {Path(folder, f"{name}.{kind}"): figure_bytes(figure, kind) for kind in ("png", "pdf")}
    save_results(files | {Path(folder, f"{name}.csv"): csv_bytes(rows)})
