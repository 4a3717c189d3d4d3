"""Planning a sweep: every point with every scheme, so that all refusals come before any work."""

import hashlib
import inspect
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from fbmc_lib.errors import InputError, require_choice
from fbmc_lib.experiments.ber import BerPlan, ber, plan_ber
from fbmc_lib.experiments.compare import ComparisonPlan, plan_comparison
from fbmc_lib.experiments.rate import RatePlan, plan_rate, rate
from fbmc_lib.own_code import LAWS, source_hash
from fbmc_lib.precoding.schemes import Scheme, as_scheme
from fbmc_lib.running.runner import Execution
from fbmc_lib.scenario import Scenario
from fbmc_lib.sweeps.grid import (
    MAX_ROWS,
    Cells,
    Grid,
    grid_points,
    listed,
    naming,
    require_distinct,
    require_sweepable,
)
from fbmc_lib.sweeps.levels import level_of

METRICS: dict[str, Callable[..., Any]] = {"rate": rate, "ber": ber}

Experiment = RatePlan | ComparisonPlan | BerPlan


@dataclass(frozen=True)
class SweepPlan:
    """All that the numbers of a sweep depend on.

    Attributes:
        scenario: the keys that stay fixed; the varied ones hold a point of the grid.
        grid: each varied key's values. Every combination is a point, and the last key runs fastest.
        metric: ``rate`` or ``ber``.
        designs: the schemes by name. Each is run at every point.
        options: the other keywords of the metric's function.
        sources: a hash of each scheme, fading and path loss that is the reader's own.
        experiments: what is to run, in order, each with its point of the grid.
    """

    scenario: Scenario
    grid: Grid
    metric: str
    designs: dict[str, Scheme]
    options: dict[str, Any]
    sources: dict[str, str]
    experiments: list[tuple[Cells, Experiment]] = field(repr=False, compare=False)

    @property
    def schemes(self) -> tuple[str, ...]:
        """The schemes' names."""
        return tuple(self.designs)


def plan_sweep(
    scenario: Scenario,
    grid: Grid,
    metric: str,
    schemes: str | Scheme | Iterable[str | Scheme],
    options: Mapping[str, Any],
) -> SweepPlan:
    """Plan every point of the grid with every scheme, and simulate nothing."""
    options = _with_defaults(metric, options)
    designs = [as_scheme(scheme) for scheme in listed(schemes)]
    names = tuple(design.name for design in designs)
    require_sweepable(scenario, grid)
    require_distinct("scheme", names)
    levels = listed(options[level_of(metric, scenario).option])
    rows = math.prod(map(len, grid.values())) * len(designs) * len(levels)
    if rows > MAX_ROWS:
        raise InputError(
            f"the sweep has {rows} rows, past the limit of {MAX_ROWS}; "
            "reduce the grid, the schemes or the levels"
        )

    experiments = []
    for cells, at_point in grid_points(scenario, grid):
        with naming(cells):
            planned = _plan_point(at_point, metric, designs, options)
        experiments += [(cells, experiment) for experiment in planned]
    by_name = dict(zip(names, designs, strict=True))
    sources = _sources(designs, options)
    return SweepPlan(scenario, grid, metric, by_name, options, sources, experiments)


def require_scenario_keys(vary: object) -> None:
    """Refuse a ``vary`` that is no mapping, or that names an option."""
    if not isinstance(vary, Mapping):
        raise InputError("vary should map scenario keys to their values, as in {'aps': [4, 8]}")
    for key in vary:
        name = str(key).lower().replace("-", "_")
        if name in ("scheme", *_defaults("rate"), *_defaults("ber")):
            raise InputError(
                f"{name} is an option of its own, not a scenario key to vary; "
                "scheme, snr_db and ebn0_db take several values"
            )


def _plan_point(
    scenario: Scenario, metric: str, designs: Sequence[Scheme], options: dict[str, Any]
) -> list[Experiment]:
    if metric == "rate" and len(designs) > 1:
        return [plan_comparison(scenario, designs, **options)]
    if metric == "rate":
        return [plan_rate(scenario, scheme=designs[0], **options)]
    some_have_a_cp = any(design.is_ofdm for design in designs)
    planned: list[Experiment] = []
    for design in designs:
        own = options | {"cp": None} if some_have_a_cp and not design.is_ofdm else options
        planned.append(plan_ber(scenario, scheme=design, **own))
    return planned


def _with_defaults(metric: str, options: Mapping[str, Any]) -> dict[str, Any]:
    require_choice("metric", metric, METRICS)
    defaults = _defaults(metric)
    other = "ber" if metric == "rate" else "rate"
    for name in options:
        if name not in defaults and name in _defaults(other):
            raise InputError(f"{name} goes with metric {other}, but the metric is {metric}")
        require_choice("option", name, defaults)
    return defaults | dict(options)


def _defaults(metric: str) -> dict[str, Any]:
    """The keywords of the metric's function that change its numbers, with their defaults."""
    others = {"scenario", "scheme", *(key.name for key in fields(Execution))}
    parameters = inspect.signature(METRICS[metric]).parameters
    return {name: each.default for name, each in parameters.items() if name not in others}


def _sources(designs: Sequence[Scheme], options: Mapping[str, Any]) -> dict[str, str]:
    """They are taken before the run, during which a reader may go on editing."""
    sources = {law: source_hash(options[law]) for law in LAWS if options[law] is not None}
    for design in designs:
        if not design.built_in:
            sources[f"scheme {design.name}"] = _scheme_hash(design)
    return sources


def _scheme_hash(design: Scheme) -> str:
    """Of the settings that are not the defaults, so that a new setting changes no old hash."""
    parts = {}
    for key in fields(design):
        value = getattr(design, key.name)
        if value != key.default:
            parts[key.name] = source_hash(value) if callable(value) else value
    return hashlib.sha256(repr(sorted(parts.items())).encode()).hexdigest()[:16]
