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
from fbmc_lib.sweeps.grid import value_text
from fbmc_lib.sweeps.levels import Level, level_of
from fbmc_lib.sweeps.plan import SweepPlan

MAX_PANELS = 12
_MARKERS = "osv^DXP"
_BOUND = r"$\downarrow$"
_LOWEST_BER = 1e-12  # a semi-analytic curve has no lower end
_MAX_TICKS = 8
_UNITS = {
    "m": "m",
    "hz": "Hz",
    "khz": "kHz",
    "ns": "ns",
    "us": "µs",
    "db": "dB",
    "dbm": "dBm",
    "deg": "degrees",
    "samples": "samples",
}
"""By the end of a key's name."""
_WORDS = {
    "aps": "Number of APs",
    "users": "Number of users",
    "antennas": "Antennas per AP",
    "subcarriers": "Number of subcarriers",
    "spacing_khz": "Subcarrier spacing",
    "overlap": "Overlap factor",
    "c1": "Interpolation factor C1",
    "taps": "Precoder taps",
    "ap_power_dbm": "Power limit per AP",
    "serving_aps": "APs that serve a user",
    "csi_nmse": "NMSE of the estimates",
    "csi_age_us": "Age of the estimates",
    "frame_symbols": "Symbols in a frame",
    "frame_margin": "Frame's margin in periods",
    "doppler_hz": "Doppler shift",
    "ap_phase_error_deg": "APs' phase error",
    "ap_frequency_error_hz": "APs' frequency error",
}
"""For the keys whose names do not read as words."""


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
        return [_setting(key, row[key], level) for key in keys]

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
        _mark_x(axes, values[x], *_words_and_unit(x, level))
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
    notes = _caveats(rows)
    if len(panels) > len(shown):
        notes.append(f"the first {len(shown)} of {len(panels)} panels; the CSV has all")
    name = "" if "name" in plan.grid else plain(plan.scenario.name[:200])
    title = [name, ", ".join([*_method(plan, rows[0]), *titled(rows[0], fixed)]), "; ".join(notes)]
    wrapped = [line for part in title for line in textwrap.wrap(part, round(14 * size[0]))]
    figure.suptitle("\n".join(wrapped), fontsize="medium")
    return figure


def _words_and_unit(key: str, level: Level) -> tuple[str, str]:
    if key == level.column:
        return level.label.removesuffix(" (dB)"), "dB"
    stem, _, end = key.rpartition("_")
    unit = _UNITS.get(end, "")
    words = (stem if unit else key).replace("_", " ").capitalize()
    return _WORDS.get(key, words), unit


def _setting(key: str, value: Any, level: Level) -> str:
    """Such as ``Subcarrier spacing: 30 kHz``."""
    words, unit = _words_and_unit(key, level)
    if unit and value is not None:
        return f"{words}: {_label(value)} {unit}"
    return f"{words}: {_label(value)}"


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
    bounds = np.array([bool(row.get("upper_bound")) for row in curve])
    measured = np.where(bounds, np.nan, heights)
    axes.plot(places, measured, **style)
    error_bars(axes, places, measured, column(curve, "stderr"), style["color"])
    if bounds.any():
        axes.scatter(
            places[bounds], heights[bounds], 90, style["color"], marker=_BOUND, linewidths=0
        )


def _mark_x(axes: Axes, values: list[Any], words: str, unit: str) -> None:
    axes.set_xlabel(f"{words} ({unit})" if unit else words)
    if not _numeric(values):
        labels = list(map(_label, values))
        axes.set_xticks(range(len(values)), labels)
        if len(values) * max(map(len, labels)) > 26:
            axes.set_xticklabels(labels, rotation=30, ha="right")
        axes.set_xlim(-0.5, len(values) - 0.5)
        return
    steps = np.diff(sorted(values))
    if min(values) > 0 and steps.max() >= 4 * steps.min() and "dB" not in unit:
        axes.set_xscale("log")
        if len(values) <= _MAX_TICKS:
            axes.set_xticks(values, [f"{value:g}" for value in values])
            axes.minorticks_off()
    elif all(isinstance(value, int) for value in values):
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True))


def _scale_ber(figure: Figure, rows: Sequence[Row]) -> None:
    """A logarithmic axis, also where an error bar reaches zero."""
    lowest = min(row["ber"] for row in rows)
    figure.axes[0].set_ylim(max(lowest, _LOWEST_BER) / 5, 1)
    figure.axes[0].set_yscale("log")


def _method(plan: SweepPlan, row: Row) -> list[str]:
    if plan.metric == "rate":
        parts = [f"Method {row['method']}", f"{row['accounting']} accounting"]
    else:
        parts = [f"{row['qam']}-QAM"]
        if row["method"] != "count":
            parts.append(row["method"])
    if len(plan.schemes) == 1:
        parts.append(f"scheme {_label(row['scheme'])}")
    if row["user"] is not None:
        parts.append(f"user {row['user']}")
    if plan.scenario.ap_power_dbm is not None and "ap_power_dbm" not in plan.grid:
        parts.append(f"{plan.scenario.ap_power_dbm:g} dBm an AP")
    return parts


def _caveats(rows: Sequence[Row]) -> list[str]:
    notes = []
    if any(row["stderr"] for row in rows):
        notes.append(f"bars: ±{STDERRS} standard errors")
    if any(row.get("upper_bound") for row in rows):
        notes.append("arrows: 95% upper bounds, where no error was seen")
    return notes
