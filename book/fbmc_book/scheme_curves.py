"""The comparison that the paper's figures make: three schemes and a closed form."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from fbmc_book.result_figures import plot_curve
from fbmc_book.rows import select
from fbmc_lib.analysis.moments import require_closed_form
from fbmc_lib.display.plots import STDERRS, Row, column
from fbmc_lib.display.style import BLACK
from fbmc_lib.errors import ClosedFormWarning, FbmcWarning, InputError
from fbmc_lib.experiments.rate import rate
from fbmc_lib.experiments.results import result_rows
from fbmc_lib.scenario import Scenario

PAPER_SCHEMES = ("proposed", "conventional", "ofdm")
_PROMINENT: dict[str, dict[str, Any]] = {"proposed": {"zorder": 3}}
ACCOUNTING_TITLES = {"paper": "powers add, as in (13)", "coherent": "amplitudes add"}
TIMING_TITLES = {"first": "paper's timing", "centre": "centred timing"}
_CLOSED_FORM_MARKS = {"theory": "x", "ergodic": "+"}


def compare_rates(
    scenario: Scenario,
    *,
    ofdm_drops: int | None = None,
    guide_drops: int | None = None,
    **options: Any,
) -> list[Row]:
    """Rows for the three schemes and the closed form, under both accountings.

    The keywords are those of ``rate``. OFDM, the slowest, may take ``ofdm_drops`` in place of
    ``drops``. The closed form takes ``guide_drops``, if given. A scenario with no closed form gets
    the simulation alone.
    """
    guided = options | {"guide_drops": guide_drops}
    curves = [guided | {"scheme": scheme} for scheme in PAPER_SCHEMES]
    if ofdm_drops is not None:
        curves[PAPER_SCHEMES.index("ofdm")]["drops"] = ofdm_drops
    try:
        require_closed_form(scenario, "proposed", "theory")
        curves.append(options | {"method": "theory", "drops": guide_drops or options.get("drops")})
    except InputError as reason:
        warnings.warn(f"the closed form is left out: {reason}", FbmcWarning, stacklevel=2)
    setting = {"combiner": scenario.combiner, "spacing_khz": scenario.spacing_khz}
    with warnings.catch_warnings():
        # The figure shows the closed form beside the simulation, so its error needs no warning.
        warnings.simplefilter("ignore", ClosedFormWarning)
        results = [
            rate(scenario, accounting=accounting, **curve)
            for curve in curves
            for accounting in ACCOUNTING_TITLES
        ]
    return [setting | row for result in results for row in result_rows(result)]


def entrants(cell: Sequence[Row], timing: str) -> list[Row]:
    """Each scheme's row under a timing. OFDM moves its window only where that helps it."""
    allowed = [
        row
        for row in sorted(cell, key=lambda row: row["rate"])
        if row["timing"] == timing or (row["scheme"], row["timing"]) == ("ofdm", "first")
    ]
    return list({row["scheme"]: row for row in allowed}.values())


def contest(rows: Sequence[Row], least_lead: float) -> tuple[list[str], float]:
    """The best scheme with those that are level with it, and its lead over the runner-up.

    A scheme is level if it is behind by less than ``least_lead``, or than two standard errors.
    """
    ranked = sorted(rows, key=lambda row: -row["rate"])
    behind, errors = ranked[0]["rate"] - column(ranked, "rate"), column(ranked, "stderr")
    beaten = behind > np.maximum(least_lead, STDERRS * np.hypot(errors, errors[0]))
    return [ranked[n]["scheme"] for n in np.flatnonzero(~beaten)], float(behind[1])


def plot_scheme(axes: Axes, rows: Sequence[Row], scheme: str, x: str, y: str = "rate") -> None:
    """One scheme's curve. Baselines get hollow markers, which hide nothing where curves meet."""
    style: dict[str, Any] = _PROMINENT.get(scheme, {"fillstyle": "none", "markersize": 5})
    plot_curve(axes, select(rows, scheme=scheme), x, y, bars=y == "ber", **style)


def plot_comparison(axes: Axes, rows: Sequence[Row], x: str) -> None:
    """One panel of ``compare_rates``: simulated curves, and marks for the closed forms."""
    for scheme in PAPER_SCHEMES:
        plot_scheme(axes, select(rows, method="simulation"), scheme, x)
    for method, mark in _CLOSED_FORM_MARKS.items():
        if closed := [row for row in rows if row["method"] == method]:
            places, rates = column(closed, x), column(closed, "rate")
            look: dict[str, Any] = {"color": BLACK, "markersize": 7.5, "markeredgewidth": 0.8}
            axes.plot(places, rates, mark, label=f"Proposed, {method}", **look)
    axes.margins(y=0.08)
