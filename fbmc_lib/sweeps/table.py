"""A sweep's rows and notes as text."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from fbmc_lib.experiments.results import plus_minus
from fbmc_lib.sweeps.grid import Cells, value_text
from fbmc_lib.sweeps.levels import level_of
from fbmc_lib.sweeps.plan import SweepPlan

_ALIKE_SHOWN = 4
_QUANTITY = re.compile(r"\d[\d.e+-]*( .?W\b)?")
Row = Mapping[str, Any]


def table_cells(plan: SweepPlan, rows: Sequence[Row]) -> list[dict[str, str]]:
    """For each row its text, by heading."""
    keys = [*plan.grid, "scheme"] if len(plan.schemes) > 1 else list(plan.grid)
    return [{key: value_text(row[key]) for key in keys} | _numbers(plan, row) for row in rows]


def placed_texts(said: Sequence[tuple[Cells, Iterable[str]]], brief: bool = False) -> list[str]:
    """Each text once, from what is said at each place of a full grid.

    Where many texts differ only in their numbers, ``brief`` keeps the first and the last.

    >>> placed_texts([({"aps": 2}, ["all"]), ({"aps": 4}, ["all", "one"])])
    ['all', 'at aps=4: one']
    """
    places = defaultdict(list)
    for place, texts in said:
        for text in dict.fromkeys(texts):
            places[text].append(place)
    everywhere = _values([place for place, _ in said])

    kinds = defaultdict(list)
    for text in places:
        kinds[_QUANTITY.sub("", text)].append(_where(places[text], everywhere) + text)
    lines = []
    for alike in kinds.values():
        if brief and len(alike) > _ALIKE_SHOWN:
            lines += [alike[0], f"{alike[-1]} (and {len(alike) - 2} more like these two)"]
        else:
            lines += alike
    return lines


def _values(places: Sequence[Cells]) -> dict[str, list[Any]]:
    return {key: list(dict.fromkeys(place[key] for place in places)) for key in places[0]}


def _where(places: Sequence[Cells], everywhere: Mapping[str, list[Any]]) -> str:
    values = _values(places)
    narrowed = [
        f"{key}={','.join(map(value_text, values[key]))}"
        for key in values
        if len(values[key]) < len(everywhere[key])
    ]
    if len(places) < math.prod(map(len, values.values())):  # not every combination of these
        narrowed.insert(0, "some points with" if narrowed else "some points")
    return f"at {' '.join(narrowed)}: " if narrowed else ""


def _numbers(plan: SweepPlan, row: Row) -> dict[str, str]:
    level = level_of(plan.metric, plan.scenario)
    decibels = row[level.column]
    cells = {level.label: f"{decibels:g}" if level.chosen else f"{decibels:.1f}"}
    cells |= _rate_cells(row) if plan.metric == "rate" else _ber_cells(row)
    if "lead" in row:
        cells |= _lead_cells(row, is_first=row["scheme"] == plan.schemes[0])
    if row["cp"] is not None:
        cells["CP (samples)"] = str(row["cp"])
    if "best_timing" in row:
        cells["timing"] = row["best_timing"]
        cells["aligned"] = "yes" if row["best_aligned"] else "no"
    return cells


def _rate_cells(row: Row) -> dict[str, str]:
    rate, stderr = row["rate"], row["stderr"]
    if stderr is not None and stderr < 1e-12 * rate:
        stderr = 0  # only round-off
    return {
        "rate (bit/s/Hz)": f"{rate:.3f}" if rate >= 0.1 else f"{rate:.3g}",
        "std. error": "unknown" if stderr is None else f"{stderr:.2g}",
    }


def _lead_cells(row: Row, is_first: bool) -> dict[str, str]:
    cells = {"lead": "-", "power (dB)": "-"}
    if not is_first:
        cells["lead"] = plus_minus(row["lead"], row["lead_stderr"] or 0)
        if row["power_db"] is not None:
            cells["power (dB)"] = f"{row['power_db']:+z.1f}"
    return cells


def _ber_cells(row: Row) -> dict[str, str]:
    if row["upper_bound"]:
        ber, stderr = f"< {row['ber']:.2e}", "-"
    else:
        ber = f"{row['ber']:.2e}"
        stderr = "unknown" if row["stderr"] is None else f"{row['stderr']:.1e}"
    counts = {"errors": str(row["errors"]), "bits": str(row["bits"])}
    return {"BER": ber, "std. error": stderr} | counts
