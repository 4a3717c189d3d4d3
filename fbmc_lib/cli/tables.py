"""Results as tables for a terminal."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fbmc_lib.experiments.results import BerResult, RateResult
from fbmc_lib.own_code import LAWS
from fbmc_lib.scenario import SCENARIO_KEYS, Scenario
from fbmc_lib.sweeps import SweepResult
from fbmc_lib.sweeps.levels import level_of, rows_of
from fbmc_lib.sweeps.plan import value_text

MAX_PRINTED_ROWS = 60
# The heading has words of its own for these keys, and lists any other that is not the paper's.
_WORDED_KEYS = {
    *("name", "radius_m", "layout", "channel", "paths", "aps", "antennas", "users"),
    *("subcarriers", "spacing_khz", "combiner", "ap_power_dbm"),
}
Row = Mapping[str, Any]


def result_table(
    metric: str, result: RateResult | BerResult, *more: RateResult | BerResult, fading: str = ""
) -> str:
    """What was computed, one line for each scheme and level, and the notes that they need."""
    results = (result, *more)
    scenario, rows = result.scenario, [row for each in results for row in rows_of(metric, each)]
    cells = [
        ({"scheme": row["scheme"]} if more else {}) | _cells(metric, scenario, row) for row in rows
    ]
    names = ", ".join(each.scheme for each in results)
    laws = _laws({"fading": fading} | rows[0])
    lines = [_system(scenario, laws), f"Scheme{'s' * bool(more)} {names}, {_method(rows)}", ""]
    notes = _notes(metric, scenario, rows)
    for each in results:
        if isinstance(each, RateResult) and each.signal is not None:
            whose = f" of {each.scheme}" if more else ""
            unit = "per unit symbol power" if scenario.ap_power_dbm is None else "in W"
            where = "" if each.cp is None else f", at CP {each.cp[-1]}"
            notes.append(
                f"Expected powers{whose} {unit}{where}: signal {each.signal:.4g}, "
                f"interference {each.interference:.4g}."
            )
    return "\n".join([*lines, *_aligned(cells), "", *notes]).rstrip()


def sweep_table(result: SweepResult) -> str:
    """The first rows of a sweep, and where its files are; without files, all its rows."""
    plan, rows = result.plan, result.rows
    cells = [
        {key: value_text(row[key]) for key in (*plan.grid, "scheme")}
        | _cells(plan.metric, plan.scenario, row)
        for row in (rows[:MAX_PRINTED_ROWS] if result.files else rows)
    ]
    lines = [f"Sweep: {_method(rows)}{_laws(rows[0])}", "", *_aligned(cells)]
    if len(rows) > len(cells):
        lines.append(f"... and {len(rows) - len(cells)} more rows in the CSV")
    lines += ["", *_notes(plan.metric, plan.scenario, rows)]
    if result.matches_record is not None:
        lines.append(
            f"The numbers {'match' if result.matches_record else 'differ from'} the record."
        )
    if result.files:
        names = ", ".join(path.name for path in result.files)
        lines.append(f"Saved in {result.files[0].parent}: {names}")
    return "\n".join(lines)


def _where(s: Scenario) -> str:
    """The sizes of the layout and the channel are there to show up a wrong unit."""
    if s.paths is not None:
        latest_ns = 1e9 * s.paths.delays_s.max()
        snapshots = _counted(s.paths.snapshots, "snapshot")
        return f"Paths {s.paths.name}, {snapshots}, up to {latest_ns:.0f} ns"
    where = f"A disc of radius {s.radius_m:g} m"
    if s.layout:
        width, height = np.ptp(s.layout.aps + s.layout.users, axis=0)
        where = f"Layout {s.layout.name}, {width:.0f} m by {height:.0f} m"
        if s.layout.ap_heights_m:
            where += f", APs up to {max(s.layout.ap_heights_m):g} m high"
        if not s.layout.users:
            where += ", users at random"
    profile = s.delay_profile
    return f"{where}; channel {profile.name}, up to {max(profile.delays_ns):g} ns"


def _laws(row: Row) -> str:
    return "".join(f"; {law} {row[law]}" for law in LAWS if row.get(law))


def _system(s: Scenario, laws: str) -> str:
    usual = Scenario()
    others = [
        f"{key} {value_text(getattr(s, key))}"
        for key in SCENARIO_KEYS
        if key not in _WORDED_KEYS and getattr(s, key) != getattr(usual, key)
    ]
    lines = [
        s.name,
        _where(s) + laws,
        f"{_counted(s.aps, 'AP')} with {_counted(s.antennas, 'antenna')}, "
        f"{_counted(s.users, 'user')}, {s.subcarriers} subcarriers of {s.spacing_khz:g} kHz, "
        f"combiner {s.combiner}",
        f"With {', '.join(others)}" if others else "",
        "" if s.ap_power_dbm is None else f"At most {s.ap_power_dbm:g} dBm an AP",
    ]
    return "\n".join(filter(None, lines))


def _method(rows: Sequence[Row]) -> str:
    row = rows[0]
    if "qam" in row:
        what = f"{row['qam']}-QAM" + ", semi-analytic" * (row["method"] != "count")
    else:
        what = f"method {row['method']}, {row['accounting']} accounting"
    who = "mean of all users" if row["user"] is None else f"user {row['user']}"
    sampling = _counted(row["drops"], "drop")
    if "qam" in row or row["method"] == "simulation":
        sampling += f" of {_counted(row['draws'], 'draw')}"
    if len({(each["drops"], each["draws"]) for each in rows}) > 1:
        sampling = "Drops and draws as in the CSV"
    if guides := [each["guide_drops"] for each in rows if each.get("guide_drops")]:
        sampling += f", guided by {guides[0]} drops in closed form"
    return f"{what}, {who}\n{sampling}, seed {row['seed']}"


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def _cells(metric: str, scenario: Scenario, row: Row) -> dict[str, str]:
    level = level_of(metric, scenario)
    decibels = row[level.column]
    cells = {level.label: f"{decibels:g}" if level.chosen else f"{decibels:.1f}"}
    stderr = row["stderr"]
    if metric == "rate":
        cells["rate (bit/s/Hz)"] = format(row["rate"], ".3f" if row["rate"] >= 0.1 else ".3g")
        if stderr is not None and stderr < 1e-12 * row["rate"]:
            stderr = 0  # only round-off
        cells["std. error"] = "unknown" if stderr is None else f"{stderr:.2g}"
    else:
        seen = row["ber"] > 0
        cells["BER"] = f"{row['ber']:.2e}" if seen else "no errors seen"
        cells["std. error"] = "-" if not seen else "unknown" if stderr is None else f"{stderr:.1e}"
        cells |= {"errors": str(row["errors"]), "bits": str(row["bits"])}
    return cells | ({"CP (samples)": str(row["cp"])} if row["cp"] is not None else {})


def _notes(metric: str, scenario: Scenario, rows: Sequence[Row]) -> list[str]:
    level, notes = level_of(metric, scenario), []
    if not level.chosen:
        notes.append(f"The level is {level.meaning}.")
    if metric == "ber" and any(row.get("guide_drops") for row in rows):
        notes.append("The drops were chosen and weighted, so the BER is not errors over bits.")
    if rows[0]["method"] == "semi-analytic":
        notes.append("The errors are the expected count, rounded.")
    if any(row["stderr"] is None for row in rows):
        notes.append("One sample gives no standard error; use more --drops.")
    return notes


def _aligned(rows: Sequence[Mapping[str, str]]) -> list[str]:
    headings = list(dict.fromkeys(heading for row in rows for heading in row))
    lines = [headings, *([row.get(heading, "-") for heading in headings] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return ["  ".join(map(str.rjust, line, widths)) for line in lines]
