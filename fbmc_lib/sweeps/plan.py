"""What a sweep computes: its grid, its schemes and its options, all checked before any work."""

import inspect
import math
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields
from functools import partial
from itertools import islice, product
from pathlib import Path
from typing import Any

import numpy as np

from fbmc_lib.errors import InputError, require_choice
from fbmc_lib.experiments.ber import ber
from fbmc_lib.experiments.rate import rate
from fbmc_lib.precoding.schemes import Scheme, as_scheme
from fbmc_lib.running.runner import Execution, check_only
from fbmc_lib.scenario import DelayProfile, Layout, Paths, Prototype, Scenario
from fbmc_lib.scenario.files import apply_settings, load_scenario, parse_settings
from fbmc_lib.sweeps.grid_checks import fixed_by, require_free, require_size
from fbmc_lib.sweeps.levels import level_of

METRICS: dict[str, Callable[..., Any]] = {"rate": rate, "ber": ber}
MAX_GRID_POINTS = 1000
MAX_ROWS = 100_000
"""The most grid points × schemes × levels."""
_Table = Layout | DelayProfile | Prototype | Paths


@dataclass(frozen=True)
class SweepPlan:
    """All that the numbers of a sweep depend on.

    Attributes:
        scenario: the keys that stay fixed; the varied ones hold a point of the grid.
        grid: each varied key's values. Every combination is a point, and the last key runs fastest.
        metric: ``rate`` or ``ber``.
        schemes: their names. Each is run at every point.
        options: the other keywords of the metric's function.
        own_schemes: those among the schemes that are not built in.
    """

    scenario: Scenario
    grid: dict[str, tuple[Any, ...]]
    metric: str
    schemes: tuple[str, ...]
    options: dict[str, Any]
    own_schemes: tuple[Scheme, ...] = ()

    @property
    def run_count(self) -> int:
        """Grid points × schemes."""
        return math.prod(map(len, self.grid.values())) * len(self.schemes)

    def runs(self) -> Iterator[tuple[dict[str, Any], "partial[Any]"]]:
        """The varied keys' cells in a row, and the call that fills the rest, for each run."""
        own = {scheme.name: scheme for scheme in self.own_schemes}
        schemes = [own.get(name, name) for name in self.schemes]
        some_have_a_cp = any(as_scheme(scheme).is_ofdm for scheme in schemes)
        axes = [zip(values, cell_values(values), strict=True) for values in self.grid.values()]
        for point in product(*axes):
            values = {key: value for key, (value, _) in zip(self.grid, point, strict=True)}
            cells = {key: cell for key, (_, cell) in zip(self.grid, point, strict=True)}
            with _naming(cells):
                scenario = self.scenario.replace(**values)
            for scheme in schemes:
                options = self.options | {"scheme": scheme}
                if some_have_a_cp and not as_scheme(scheme).is_ofdm:
                    options["cp"] = None
                yield cells, partial(METRICS[self.metric], scenario, **options)


def cell_values(values: Sequence[Any]) -> list[Any]:
    """A key's values as a CSV holds them: a table by its name, numbered if that is shared."""
    cells = [v.name if isinstance(v, _Table) else v for v in values]
    counts = Counter(cells)
    return [f"{cell} ({n})" if counts[cell] > 1 else cell for n, cell in enumerate(cells, start=1)]


def value_text(value: Any) -> str:
    """A cell as one would type it.

    >>> [value_text(value) for value in (30.0, None, True, "EVA")]
    ['30', 'none', 'true', 'EVA']
    """
    if isinstance(value, _Table):
        return value.name
    if value is None or isinstance(value, bool):
        return str(value).lower()
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def read_grid(
    scenario: Scenario | str | Path | None, settings: Mapping[str, Any], vary: Mapping[str, Any]
) -> tuple[Scenario, dict[str, tuple[Any, ...]]]:
    """A scenario on the grid, and the grid's values with their files read.

    The scenario need not be possible without the varied keys, as TDL-A without a delay spread.
    """
    if not isinstance(vary, Mapping):
        raise InputError("vary should map scenario keys to their values, as in {'aps': [4, 8]}")
    spelt = {str(key).lower().replace("-", "_") for key in vary}
    if options := spelt & {"scheme", *_usual_options("rate"), *_usual_options("ber")}:
        raise InputError(
            f"{min(options)} is an option of its own, not a scenario key to vary; "
            "scheme, snr_db and ebn0_db take several values"
        )
    keys = list(parse_settings(f"{key}=" for key in [*settings, *vary]))  # refuses one in both
    typed = dict(zip(keys[len(settings) :], map(_listed, vary.values()), strict=True))
    require_size(typed, MAX_GRID_POINTS)

    def at(**changes: Any) -> Scenario:
        point = {key: values[0] for key, values in typed.items()} | changes
        with _naming(point if changes else {}):
            if isinstance(scenario, Scenario):
                return apply_settings(scenario, {**settings, **point})
            return load_scenario(scenario, **settings, **point)

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        first = at()
        found = {key: [at(**{key: value}) for value in values] for key, values in typed.items()}
        grid = {key: tuple(getattr(each, key) for each in found[key]) for key in typed}
        # A table overwrites the keys that it fixes, which a point without it still needs.
        freest = {key: min(values, key=lambda v: len(fixed_by(v))) for key, values in grid.items()}
        changes = {key: value for key, value in freest.items() if value is not grid[key][0]}
        base = at(**changes) if changes else first
    require_free(base, grid)
    for warning in {str(each.message): each for each in caught}.values():
        warnings.warn(warning.message, stacklevel=3)
    return base, grid


def plan_sweep(
    scenario: Scenario,
    grid: dict[str, tuple[Any, ...]],
    metric: str,
    schemes: str | Scheme | Iterable[str | Scheme],
    options: Mapping[str, Any],
) -> SweepPlan:
    """Check every point of the grid with every scheme, and simulate nothing."""
    require_choice("metric", metric, METRICS)
    usual, other = _usual_options(metric), "ber" if metric == "rate" else "rate"
    for name in options:
        if name not in usual and name in _usual_options(other):
            raise InputError(f"{name} goes with metric {other}, but the metric is {metric}")
        require_choice("option", name, usual)
    designs = [as_scheme(scheme) for scheme in _listed(schemes)]
    names = tuple(design.name for design in designs)
    require_size(grid, MAX_GRID_POINTS)
    require_free(scenario, grid)
    for name, values in (grid | {"scheme": names}).items():
        _require_distinct(name, values)
    if len({value is None for value in grid.get("ap_power_dbm", ())}) > 1:
        raise InputError("ap_power_dbm cannot be none at only some points: the levels would differ")

    own = tuple(design for design in designs if not design.built_in)
    plan = SweepPlan(scenario, grid, metric, names, usual | dict(options), own)
    levels = _listed(plan.options[level_of(metric, scenario).option])
    if plan.run_count * len(levels) > MAX_ROWS:
        raise InputError(
            f"the sweep has {plan.run_count * len(levels)} rows, past the limit of {MAX_ROWS}; "
            "reduce the grid, the schemes or the levels"
        )
    for cells, experiment in plan.runs():
        with _naming(cells):
            check_only(experiment)
    return plan


def _usual_options(metric: str) -> dict[str, Any]:
    """The keywords of the metric's function that change its numbers, with their defaults."""
    others = {"scenario", "scheme", *(key.name for key in fields(Execution))}
    parameters = inspect.signature(METRICS[metric]).parameters
    return {name: each.default for name, each in parameters.items() if name not in others}


def _listed(values: Any) -> tuple[Any, ...]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        return (values,)
    listed = tuple(islice(values, MAX_ROWS + 1))
    if len(listed) > MAX_ROWS:
        raise InputError(f"a list of values is past the limit of {MAX_ROWS} rows")
    return tuple(value.item() if isinstance(value, np.generic) else value for value in listed)


def _require_distinct(name: str, values: Sequence[Any]) -> None:
    if not values:
        raise InputError(f"{name} has no values")
    value, count = Counter(values).most_common(1)[0]
    if count > 1:
        raise InputError(f"{name} has the value {_short(value)} twice")


def _short(value: Any) -> str:
    return value_text(value)[:60]


def whereabouts(cells: Mapping[str, Any]) -> str:
    """The end of a message about one point."""
    point = ", ".join(f"{key}={_short(value)}" for key, value in cells.items())
    return f" (at the grid point {point})" if point else ""


@contextmanager
def _naming(cells: Mapping[str, Any]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{error}{whereabouts(cells)}") from None
