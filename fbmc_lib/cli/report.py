"""What the command prints: the conditions, the table, and the notes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fbmc_lib.experiments.results import RateResult
from fbmc_lib.experiments.tables import aligned
from fbmc_lib.own_code import LAWS
from fbmc_lib.scenario import SCENARIO_KEYS, Paths, Scenario
from fbmc_lib.scenario.spread import rms_spread
from fbmc_lib.sweeps import SweepResult
from fbmc_lib.sweeps.grid import value_text
from fbmc_lib.sweeps.levels import level_of
from fbmc_lib.sweeps.table import placed_texts, table_cells

MAX_PRINTED_ROWS = 60
# The heading has words of its own for these keys, and lists any other that is not the paper's.
_WORDED_KEYS = {
    *("name", "radius_m", "layout", "channel", "paths", "aps", "antennas", "users"),
    *("subcarriers", "spacing_khz", "combiner", "ap_power_dbm", "frame_symbols", "frame_margin"),
}
Row = Mapping[str, Any]


def report(sweep: SweepResult) -> str:
    """A sweep, or a ``rate`` or ``ber`` as a sweep of one point. Unless saved, it has every row."""
    plan, rows = sweep.plan, sweep.rows
    heading = [] if plan.grid else _system(plan.scenario)
    heading += [*_conditions(sweep), *_method(plan.schemes, rows)]
    shown = rows[:MAX_PRINTED_ROWS] if sweep.files else rows
    table = aligned(table_cells(plan, shown))
    if len(shown) < len(rows):
        table.append(f"... and {len(rows) - len(shown)} more rows in the CSV")
    footing = _legend(sweep) + [f"Note: {note}" for note in sweep.placed_notes(brief=True)]
    if sweep.matches_record:
        footing.append("The numbers match the record.")
    if sweep.files:
        names = ", ".join(path.name for path in sweep.files)
        footing.append(f"Saved in {sweep.files[0].parent}: {names}")
    return "\n".join([*heading, "", *table, "", *footing]).rstrip()


def _system(scenario: Scenario) -> list[str]:
    lines = [scenario.name] if scenario.name else []
    lines += [
        _where(scenario),
        f"{_counted(scenario.aps, 'AP')} with {_counted(scenario.antennas, 'antenna')}, "
        f"{_counted(scenario.users, 'user')}, {scenario.subcarriers} subcarriers of "
        f"{scenario.spacing_khz:g} kHz, combiner {scenario.combiner}",
    ]
    papers = Scenario()
    others = [
        f"{key} {value_text(getattr(scenario, key))}"
        for key in SCENARIO_KEYS
        if key not in _WORDED_KEYS and getattr(scenario, key) != getattr(papers, key)
    ]
    if others:
        lines.append(f"With {', '.join(others)}")
    if scenario.ap_power_dbm is not None:
        lines.append(f"At most {scenario.ap_power_dbm:g} dBm an AP")
    return lines


def _where(scenario: Scenario) -> str:
    """The sizes of the layout and the channel are there to show up a wrong unit."""
    paths, layout = scenario.paths, scenario.layout
    if paths is not None:
        snapshots = _counted(paths.snapshots, "snapshot")
        return f"Paths {paths.name}, {snapshots}, up to {1e9 * paths.delays_s.max():.0f} ns"
    where = f"A disc of radius {scenario.radius_m:g} m"
    if layout is not None:
        width, height = np.ptp(layout.aps + layout.users, axis=0)
        where = f"Layout {layout.name}, {width:.0f} m by {height:.0f} m"
        if layout.ap_heights_m:
            where += f", APs up to {max(layout.ap_heights_m):g} m high"
        if not layout.users:
            where += ", users at random"
    profile = scenario.delay_profile
    return f"{where}; channel {profile.name}, up to {max(profile.delays_ns):g} ns"


def _conditions(sweep: SweepResult) -> list[str]:
    """The delay spread and the frame's rule, on which a comparison of waveforms turns."""
    lines = []
    for describe in (_delay_spread, _frame):
        said = [(run.place, [describe(run.result.scenario)]) for run in sweep.runs]
        lines += [text[0].upper() + text[1:] for text in placed_texts(said, brief=True)]
    return lines


def _delay_spread(scenario: Scenario) -> str:
    if scenario.paths is None:
        profile = scenario.delay_profile
        what, spread_ns = "delay spread", rms_spread(profile.delays_ns, profile.powers_db)
    else:
        what, spread_ns = "the links' mean delay spread", _mean_spread_ns(scenario.paths)
    share = spread_ns * scenario.spacing_khz * 1e-6
    return f"{what} {spread_ns:.0f} ns rms, {100 * share:.2g}% of a symbol"


def _mean_spread_ns(paths: Paths) -> float:
    _, link = np.unique(paths.index // paths.antennas, return_inverse=True)
    powers = np.abs(paths.gains) ** 2
    weights = powers / np.bincount(link, powers)[link]
    means = np.bincount(link, weights * paths.delays_s)
    variances = np.bincount(link, weights * (paths.delays_s - means[link]) ** 2)
    return 1e9 * float(np.sqrt(variances).mean())


def _frame(scenario: Scenario) -> str:
    if scenario.frame_symbols is None:
        return "an endless frame, so FBMC's tails cost nothing"
    frame = f"frames of {_counted(scenario.frame_symbols, 'symbol')}"
    if scenario.frame_margin is None:
        return f"{frame}, with FBMC's whole tails"
    return f"{frame}, with FBMC's tails trimmed to a frame_margin of {scenario.frame_margin:g}"


def _method(schemes: Sequence[str], rows: Sequence[Row]) -> list[str]:
    row = rows[0]
    parts = [f"{'Scheme' if len(schemes) == 1 else 'Schemes'} {', '.join(schemes)}"]
    if "qam" in row:
        parts.append(f"{row['qam']}-QAM")
        if row["method"] != "count":
            parts.append(row["method"])
    else:
        parts += [f"method {row['method']}", f"{row['accounting']} accounting"]
    parts.append("mean of all users" if row["user"] is None else f"user {row['user']}")
    laws = "".join(f"; {law} {row[law]}" for law in LAWS if law in row)
    return [", ".join(parts) + laws, f"{_sampling(rows)}, seed {row['seed']}"]


def _sampling(rows: Sequence[Row]) -> str:
    row = rows[0]
    sampling = _counted(row["drops"], "drop")
    if "qam" in row or row["method"] == "simulation":
        sampling += f" of {_counted(row['draws'], 'draw')}"
    if len({(each["drops"], each["draws"]) for each in rows}) > 1:
        sampling = "Drops and draws as in the CSV"
    guides = {each.get("guide_drops") or 0 for each in rows}
    if len(guides) > 1:
        sampling += ", guided by the closed form where it can be"
    elif any(guides):
        sampling += f", guided by {guides.pop()} drops in closed form"
    return sampling


def _legend(sweep: SweepResult) -> list[str]:
    """How to read the table."""
    plan, rows = sweep.plan, sweep.rows
    level = level_of(plan.metric, plan.scenario)
    lines = []
    if not level.chosen:
        lines.append(f"The level is {level.meaning}.")
    if "lead" in rows[0]:
        first = plan.schemes[0]
        lines.append(f"The lead is that of {first}, with its paired error.")
        lines.append(f"The power is what a scheme radiates, against {first}.")
    if plan.metric == "ber" and any(row.get("guide_drops") for row in rows):
        lines.append("The drops were chosen and weighted, so the BER is not errors over bits.")
    if rows[0]["method"] == "semi-analytic":
        lines.append("The errors are the expected count, rounded.")
    if any(row["stderr"] is None and not row.get("upper_bound") for row in rows):
        lines.append("One drop, or one set of users, gives no standard error.")
    if not plan.grid:
        rates = [result for result in sweep.results if isinstance(result, RateResult)]
        lines += [_powers(result) for result in rates if result.signal is not None]
    return lines


def _powers(result: RateResult) -> str:
    unit = "per unit symbol power" if result.scenario.ap_power_dbm is None else "in W"
    where = "" if result.cp is None else f", at CP {result.cp[-1]}"
    return (
        f"Expected powers of {result.scheme} {unit}{where}: signal {result.signal:.4g}, "
        f"interference {result.interference:.4g}."
    )


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"
