"""What a sweep returns."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from fbmc_lib.errors import RunError
from fbmc_lib.experiments.compare import Comparison, comparison_rows
from fbmc_lib.experiments.results import BerResult, RateResult, result_rows
from fbmc_lib.experiments.tables import html_table, text_table
from fbmc_lib.sweeps.grid import Cells
from fbmc_lib.sweeps.levels import level_of
from fbmc_lib.sweeps.plan import SweepPlan
from fbmc_lib.sweeps.table import placed_texts, table_cells

_ROWS_SHOWN = 20


@dataclass(frozen=True)
class Run:
    """One scheme at one point of the grid, with a tidy row for each level."""

    cells: Cells
    result: RateResult | BerResult
    rows: list[dict[str, Any]]

    @property
    def place(self) -> Cells:
        """What tells it from the sweep's other runs."""
        return self.cells | {"scheme": self.result.scheme}

    def within(self, kept_rates: int) -> "Run":
        """The run, without its users' rates if they are more than that."""
        result = self.result
        if isinstance(result, BerResult) or result.samples is None:
            return self
        if result.samples.size <= kept_rates:
            return self
        return replace(self, result=replace(result, samples=None))


@dataclass(frozen=True, repr=False)
class SweepResult:
    """A finished sweep. It prints as a short table.

    Attributes:
        plan: the scenario, grid, schemes and options.
        files: the CSV, the PNG, the PDF and the JSON record, if they were written.
        matches_record: for a repeat, whether it gave the record's numbers.
    """

    plan: SweepPlan
    runs: list[Run]
    own_notes: tuple[str, ...] = ()  # on the sweep as a whole
    files: list[Path] = field(default_factory=list)
    matches_record: bool | None = None

    @property
    def results(self) -> list[RateResult | BerResult]:
        """The result of each point and scheme, in the order of the rows, as for ``user_rates``."""
        return [run.result for run in self.runs]

    @cached_property
    def rows(self) -> list[dict[str, Any]]:
        """Those of the CSV, one for each grid point, scheme and level."""
        level = level_of(self.plan.metric, self.plan.scenario)
        rows = []
        for run in self.runs:
            notes = " | ".join(self.own_notes + run.result.notes)
            for row in run.rows:
                named = {level.column if key == level.option else key: row[key] for key in row}
                rows.append(run.cells | named | {"notes": notes})
        return rows

    @property
    def notes(self) -> tuple[str, ...]:
        """Every note once. One that does not hold for all points and schemes says where it does."""
        return self.placed_notes(brief=False)

    def placed_notes(self, brief: bool) -> tuple[str, ...]:
        """The ``notes``. A table takes them ``brief``, with few of those that are alike."""
        said = [(run.place, run.result.notes) for run in self.runs]
        return (*self.own_notes, *placed_texts(said, brief))

    def __repr__(self) -> str:
        return text_table(*self._table())

    def _repr_html_(self) -> str:
        return html_table(*self._table())

    def _table(self) -> tuple[str, list[dict[str, str]], tuple[str, ...]]:
        title = f"Sweep of {', '.join(self.plan.schemes)}, method {self.plan.options['method']}"
        if len(self.rows) > _ROWS_SHOWN:
            title += f"; the first {_ROWS_SHOWN} of {len(self.rows)} rows"
        cells = table_cells(self.plan, self.rows[:_ROWS_SHOWN])
        return title, cells, self.placed_notes(brief=True)


class UnsavedError(RunError):
    """The files of a sweep could not be saved. ``result`` holds the finished sweep."""

    result: SweepResult


def runs_of(cells: Cells, outcome: RateResult | BerResult | Comparison) -> list[Run]:
    """What an experiment at one point has found, scheme by scheme."""
    if not isinstance(outcome, Comparison):
        return [Run(cells, outcome, result_rows(outcome))]
    rows = comparison_rows(outcome)
    return [
        Run(cells, result, [row for row in rows if row["scheme"] == result.scheme])
        for result in outcome.results
    ]


def idle_key_notes(sweep: SweepResult) -> tuple[str, ...]:
    """Flat curves from a key that the scenario ignores could pass for a finding."""
    metric = sweep.plan.metric
    if all(row.get("upper_bound") or not row[metric] for row in sweep.rows):
        return ()  # nothing was measured that a key could change
    notes = []
    for key, values in sweep.plan.grid.items():
        curves = defaultdict(set)
        for run in sweep.runs:
            elsewhere = tuple(cell for name, cell in run.place.items() if name != key)
            curves[elsewhere].add(tuple(getattr(run.result, metric)))
        if len(values) > 1 and all(len(found) == 1 for found in curves.values()):
            notes.append(f"{key} has no effect in this sweep: all its values give the same numbers")
    return tuple(notes)
