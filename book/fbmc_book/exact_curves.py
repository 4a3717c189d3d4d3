"""Curves from the exact moments on many drops, with some of their points simulated."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from matplotlib.axes import Axes

from fbmc_book.distributions import mean_row
from fbmc_lib.analysis.moments import require_closed_form
from fbmc_lib.display.plots import Row, column, error_bars
from fbmc_lib.display.style import GREY, SKY
from fbmc_lib.errors import InputError
from fbmc_lib.experiments.by_drop import user_rates
from fbmc_lib.experiments.rate import rate
from fbmc_lib.experiments.results import RateResult, result_rows
from fbmc_lib.experiments.study import drops_are_alike
from fbmc_lib.scenario import Scenario

CP_DROPS = 128
"""OFDM's CP is chosen by ``exact`` on so many drops, since trying every length is the slow part."""
CENTRED_STYLE = {"label": "Proposed, centred", "color": SKY, "marker": "P"}


def rerun(result: RateResult, **changes: Any) -> RateResult:
    """A result with other options but the same CPs, for ``user_rates`` to compute anew."""
    return replace(result, samples=None, **changes)


def usual_method(scenario: Scenario, form: str = "exact") -> str:
    """``form`` where both waveforms have that form and there are drops to save."""
    try:
        for scheme in ("proposed", "ofdm"):
            require_closed_form(scenario, scheme, form)
    except InputError:
        return "simulation"
    return "simulation" if drops_are_alike(scenario) else form


def curve_rows(
    scenario: Scenario, run: dict[str, Any], drops: int, check_drops: int = 0, **options: Any
) -> list[dict[str, Any]]:
    """The rows of ``rate(scenario, drops=drops, **options, **run)``.

    An exact or ergodic row gains a ``simulated`` rate from ``check_drops`` drops: the row's own
    rate, plus the mean by which the simulation of those drops exceeds their closed form.
    """
    if options["method"] not in ("exact", "ergodic") or drops_are_alike(scenario):
        return result_rows(rate(scenario, drops=drops, **options, **run))
    first = rate(scenario, drops=min(drops, CP_DROPS), **options | {"method": "exact"}, **run)
    many = rerun(first, method=options["method"], drops=drops)
    closed, rows = user_rates(many, **run).mean(axis=1), result_rows(many)
    for row, rates in zip(rows, closed.T, strict=True):
        row |= mean_row(rates)
    if count := min(check_drops, drops):
        few = rerun(first, method="simulation", drops=count, draws=options["draws"])
        gaps = user_rates(few, **run).mean(axis=1) - closed[:count]
        for row, gap in zip(rows, map(mean_row, gaps.T), strict=True):
            row |= {"simulated": row["rate"] + gap["rate"], "simulated_stderr": gap["stderr"]}
    return rows


def plot_checks(axes: Axes, rows: Sequence[Row], x: str) -> None:
    """Ring the simulated points."""
    if checked := [row for row in rows if "simulated" in row]:
        places, rates = column(checked, x), column(checked, "simulated")
        ring: dict[str, Any] = {"fillstyle": "none", "markersize": 8, "markeredgewidth": 0.7}
        axes.plot(places, rates, "o", color=GREY, label="Simulated check", **ring)
        error_bars(axes, places, rates, column(checked, "simulated_stderr"), GREY)
