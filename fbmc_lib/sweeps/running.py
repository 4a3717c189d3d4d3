"""A sweep, for the first time or from its record: plan, run, report."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from fbmc_lib.errors import RunError
from fbmc_lib.precoding.schemes import Scheme
from fbmc_lib.running.runner import Execution, outer_bar
from fbmc_lib.scenario import Scenario
from fbmc_lib.storage import csv_bytes, save_results, writable_folder
from fbmc_lib.sweeps.differences import held_against
from fbmc_lib.sweeps.grid import listed, naming, read_grid
from fbmc_lib.sweeps.plan import SweepPlan, plan_sweep, require_scenario_keys
from fbmc_lib.sweeps.record import MAX_RECORD_BYTES, read_record, record_bytes
from fbmc_lib.sweeps.results import SweepResult, UnsavedError, idle_key_notes, runs_of

MAX_KEPT_RATES = 10**7
"""How many users' rates a sweep keeps for each scheme. ``user_rates`` finds the others again."""


def sweep(
    scenario: Scenario | str | Path | None = None,
    vary: Mapping[str, Iterable[Any]] | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
    metric: str = "rate",
    scheme: str | Scheme | Iterable[str | Scheme] = "proposed",
    out: str | Path | None = "_build/sweep",
    jobs: int | None = 1,
    scheduler: str | None = None,
    cache: bool = False,
    progress: bool = False,
    **options: Any,
) -> SweepResult:
    """Rate or BER at every point of a grid. All points are checked before the first is run.

    Args:
        scenario: a scenario or its YAML file; the paper's by default.
        vary: scenario keys and their values. A key that takes a file may take several.
        settings: scenario keys to change at every point.
        metric: ``rate`` or ``ber``.
        scheme: one or several, each a name or a ``Scheme``. They see the same drops and draws,
            and the rows of several rates hold what ``compare`` gives.
        out: the folder for ``sweep.csv``, ``.png``, ``.pdf`` and ``.json``; ``None`` writes none.
            Other results of those names are kept, as ``sweep.kept-1.csv`` and so on.
        jobs: as in ``rate``, like ``scheduler``, ``cache`` and ``progress``.
        options: further keywords of ``rate`` or ``ber``, such as ``snr_db`` or ``path_loss``.

    If the files cannot be saved, the ``result`` of the ``RunError`` holds the finished sweep.

    >>> result = sweep(vary={"aps": [2, 8]}, method="theory", snr_db=10, drops=20, out=None)
    >>> [(row["aps"], round(row["rate"])) for row in result.rows]
    [(2, 6), (8, 10)]
    """
    execution = Execution(jobs, scheduler, cache, progress)
    vary = {} if vary is None else vary
    require_scenario_keys(vary)
    base, grid = read_grid(scenario, settings or {}, vary)
    plan = plan_sweep(base, grid, metric, scheme, options)
    folder = _checked_folder(out)

    result = run_plan(plan, execution)
    return result if folder is None else _saved(result, folder)


def repeat_sweep(
    record: str | Path,
    *,
    scheme: str | Scheme | Iterable[str | Scheme] = (),
    fading: Callable[..., Any] | None = None,
    path_loss: Callable[..., Any] | None = None,
    out: str | Path | None = "_build/repeat",
    **execution: Any,
) -> SweepResult:
    """Run the sweep of a JSON record again.

    The result's ``matches_record`` says whether the numbers are the record's. If they are not, its
    first note says why.

    A record holds no code, so give a ``Scheme`` of your own again as ``scheme``, and likewise
    ``fading`` and ``path_loss``. The other keywords are ``jobs``, ``scheduler``, ``cache`` and
    ``progress``, as in ``rate``.
    """
    plan, stored = read_record(record, listed(scheme), fading, path_loss)
    folder = _checked_folder(out)

    result = held_against(stored, run_plan(plan, Execution(**execution)))
    return result if folder is None else _saved(result, folder)


def run_plan(plan: SweepPlan, execution: Execution) -> SweepResult:
    """Run the planned experiments, one after another."""
    runs = []
    count = len(plan.experiments)
    with outer_bar("sweep", "run", count, execution.progress and count > 1) as bar:
        for cells, experiment in plan.experiments:
            with naming(cells):
                found = runs_of(cells, experiment.run(execution))
            runs += [run.within(MAX_KEPT_RATES // count) for run in found]
            bar.update()
    result = SweepResult(plan, runs)
    return replace(result, own_notes=idle_key_notes(result))


def _checked_folder(out: str | Path | None) -> Path | None:
    if out is None:
        return None
    writable_folder(out)
    return Path(out).expanduser()


def _saved(result: SweepResult, folder: Path) -> SweepResult:
    """Write the CSV, the plot and the record. No failure loses the numbers."""
    try:
        record = record_bytes(result)
        if len(record) > MAX_RECORD_BYTES:
            note = (
                f"the record passes {MAX_RECORD_BYTES // 10**6} MB, so it cannot be repeated; "
                "sweep over fewer files of paths at a time"
            )
            result = replace(result, own_notes=(*result.own_notes, note))
            record = record_bytes(result)

        from fbmc_lib.sweeps.plot import plot_bytes  # matplotlib is slow to import

        data = {"csv": csv_bytes(result.rows), **plot_bytes(result.plan, result.rows)}
        data["json"] = record
        contents = {folder / f"sweep.{suffix}": data[suffix] for suffix in data}
        save_results(contents)
    except Exception as error:
        cause = error if isinstance(error, RunError) else f"could not save the results: {error!r}"
        unsaved = UnsavedError(str(cause))
        unsaved.result = result
        raise unsaved from error
    return replace(result, files=list(contents))
