"""The plot of a sweep, whatever its number of dimensions."""

import math
import textwrap
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fbmc_lib.display.plots import STDERRS, Row, column, error_bars, figure_bytes, label_figure
from fbmc_lib.display.style import COLOURS, PAGE_WIDTH, plain, scheme_style, use_style
from fbmc_lib.own_code import LAWS
from fbmc_lib.sweeps.levels import level_of
from fbmc_lib.sweeps.plan import SweepPlan, value_text

MAX_PANELS = 12
_MARKERS = "osv^DXP"
_LOWEST_BER = 1e-12  # a semi-analytic curve has no lower end
_MAX_TICKS = 8


def plot_bytes(plan: SweepPlan, rows: Sequence[Row]) -> dict[str, bytes]:
    """The plot as ``png`` and ``pdf``. The caller's matplotlib settings are left as they were."""
    with matplotlib.rc_context():
        use_style()
        figure = plot_sweep(plan, rows)
        return {kind: figure_bytes(figure, kind) for kind in ("png", "pdf")}


def plot_sweep(plan: SweepPlan, rows: Sequence[Row]) -> Figure:
    """The numeric dimension with most values along x, one more as lines, and the rest as panels."""
    level = level_of(plan.metric, plan.scenario)
    names = [*plan.grid, *([level.column] if level.chosen else []), "scheme"]
    values = {name: list(dict.fromkeys(row[name] for row in rows)) for name in names}
    x, lines, across = _roles(values)
    panels = _grouped(rows, across)
    shown = list(panels.values())[:MAX_PANELS]

    def titled(row: Row, keys: Iterable[str]) -> list[str]:
        return [
            f"{level.label.removesuffix(' (dB)')} = {row[key]:g} dB"
            if key == level.column
            else f"{key} = {_label(row[key])}"
            for key in keys
        ]

    columns = 2 if len(shown) == 4 else min(len(shown), 3)
    height = math.ceil(len(shown) / columns)
    size = (4.5, 3.6) if len(shown) == 1 else (PAGE_WIDTH, 1 + 2.2 * height)
    figure = Figure(figsize=size, layout="constrained")
    for index, panel in enumerate(shown):
        first = figure.axes[0] if index else None
        axes = figure.add_subplot(height, columns, index + 1, sharey=first)
        for curve in _grouped(panel, [lines] if lines else []).values():
            style = scheme_style(curve[0]["scheme"], plan.schemes).line()
            if lines not in (None, "scheme"):
                number = values[str(lines)].index(curve[0][lines])
                style |= {"color": COLOURS[number], "marker": _MARKERS[number]}
                style["label"] = titled(curve[0], [str(lines)])[0]
            elif x == "scheme":
                style["label"] = None
            _draw(axes, curve, plan.metric, x, values[x], style)
        _mark_x(axes, values[x], level.label if x == level.column else x)
        axes.set_title("\n".join(titled(panel[0], across)))
        if index % columns == 0:
            axes.set_ylabel("Rate per user (bit/s/Hz)" if plan.metric == "rate" else "BER")
    if plan.metric == "ber":
        _scale_ber(figure, rows)
    if x != "scheme":
        longest = max(map(len, figure.axes[0].get_legend_handles_labels()[1]))
        label_figure(figure, columns=max(1, int(15 * size[0] / (longest + 9))))

    fixed = [name for name in names if len(values[name]) == 1 and name not in (x, "scheme")]
    fixed += [law for law in LAWS if law in rows[0]]
    notes = _caveats(plan, rows)
    if len(panels) > len(shown):
        notes.append(f"the first {len(shown)} of {len(panels)} panels; the CSV has all")
    name = "" if "name" in plan.grid else plain(plan.scenario.name[:200])
    title = [name, ", ".join([*_method(plan, rows[0]), *titled(rows[0], fixed)]), "; ".join(notes)]
    wrapped = [line for part in title for line in textwrap.wrap(part, round(14 * size[0]))]
    figure.suptitle("\n".join(wrapped), fontsize="medium")
    return figure


def _roles(values: Mapping[str, list[Any]]) -> tuple[str, str | None, list[str]]:
    """The dimension along x, the one that tells lines apart, and those that tell panels apart."""
    varied = [name for name in values if len(values[name]) > 1]
    numeric = [name for name in varied if _numeric(values[name])]
    keys = [name for name in varied if name != "scheme"]
    x = max(numeric or keys or ["scheme"], key=lambda name: len(values[name]))
    rest = [name for name in varied if name != x]
    few = [name for name in rest if len(values[name]) <= len(COLOURS)]
    lines = "scheme" if "scheme" in rest else max(few, key=lambda n: len(values[n]), default=None)
    return x, lines, [name for name in rest if name != lines]


def _numeric(values: Iterable[Any]) -> bool:
    return all(type(value) in (int, float) for value in values)


def _grouped(rows: Iterable[Row], names: Sequence[str]) -> dict[tuple[Any, ...], list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(row[name] for name in names)].append(row)
    return groups


def _label(value: Any) -> str:
    text = " ".join(value_text(value).split())
    return plain(text if len(text) <= 26 else f"{text[:12]}…{text[-12:]}")


def _draw(
    axes: Axes, curve: list[Row], metric: str, x: str, all_x: list[Any], style: dict[str, Any]
) -> None:
    if _numeric(all_x):
        curve = sorted(curve, key=lambda row: row[x])
        places = column(curve, x)
    else:  # no line joins categories
        places, style = np.array([all_x.index(row[x]) for row in curve]), style | {"linestyle": ""}
    heights = column(curve, metric)
    if metric == "ber":
        heights[heights == 0] = np.nan
    axes.plot(places, heights, **style)
    error_bars(axes, places, heights, column(curve, "stderr"), style["color"])


def _mark_x(axes: Axes, values: list[Any], label: str) -> None:
    axes.set_xlabel(label)
    if not _numeric(values):
        labels = list(map(_label, values))
        axes.set_xticks(range(len(values)), labels)
        if len(values) * max(map(len, labels)) > 26:
            axes.set_xticklabels(labels, rotation=30, ha="right")
        axes.set_xlim(-0.5, len(values) - 0.5)
        return
    steps = np.diff(sorted(values))
    if min(values) > 0 and steps.max() >= 4 * steps.min() and "db" not in label.lower():
        axes.set_xscale("log")
        if len(values) <= _MAX_TICKS:
            axes.set_xticks(values, [f"{value:g}" for value in values])
            axes.minorticks_off()
    elif all(isinstance(value, int) for value in values):
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True))


def _scale_ber(figure: Figure, rows: Sequence[Row]) -> None:
    """A logarithmic axis, also where no error was seen or an error bar reaches zero."""
    seen = [row["ber"] for row in rows if row["ber"]]
    figure.axes[0].set_ylim(max(min(seen, default=1 / rows[0]["bits"]), _LOWEST_BER) / 5, 1)
    figure.axes[0].set_yscale("log")


def _method(plan: SweepPlan, row: Row) -> list[str]:
    if plan.metric == "rate":
        parts = [f"Method {row['method']}", f"{row['accounting']} accounting"]
    else:
        parts = [f"{row['qam']}-QAM" + ", semi-analytic" * (row["method"] != "count")]
    if len(plan.schemes) == 1:
        parts.append(f"scheme {_label(row['scheme'])}")
    if row["user"] is not None:
        parts.append(f"user {row['user']}")
    if plan.scenario.ap_power_dbm is not None and "ap_power_dbm" not in plan.grid:
        parts.append(f"{plan.scenario.ap_power_dbm:g} dBm an AP")
    return parts


def _caveats(plan: SweepPlan, rows: Sequence[Row]) -> list[str]:
    notes = [f"bars: ±{STDERRS} standard errors"] * any(row["stderr"] for row in rows)
    if plan.metric == "ber" and not all(row["ber"] for row in rows):
        notes.append("points with no errors seen are left out")
    return notes
