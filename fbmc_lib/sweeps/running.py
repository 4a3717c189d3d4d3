"""Running a sweep, for the first time or from its record."""

import math
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from fbmc_lib.errors import ClosedFormWarning, FbmcWarning, InputError
from fbmc_lib.own_code import LAWS
from fbmc_lib.precoding.schemes import Scheme, as_scheme
from fbmc_lib.running.runner import Execution, outer_bar
from fbmc_lib.scenario import Scenario
from fbmc_lib.storage import writable_folder
from fbmc_lib.sweeps.files import RECORD_NAME, save_sweep
from fbmc_lib.sweeps.levels import rows_of
from fbmc_lib.sweeps.plan import SweepPlan, plan_sweep, read_grid, whereabouts
from fbmc_lib.sweeps.record import package_versions, read_record

REPEAT_TOLERANCE = 1e-6
"""A repeat matches its record within this relative error: processors round differently."""


@dataclass(frozen=True)
class SweepResult:
    """A finished sweep.

    Attributes:
        plan: the scenario, grid, schemes and options.
        rows: those of the CSV, one for each grid point, scheme and level.
        files: the CSV, the PNG, the PDF and the JSON record, if they were written.
        matches_record: for a repeat, whether it gave the record's numbers.
    """

    plan: SweepPlan
    rows: list[dict[str, Any]]
    files: list[Path]
    matches_record: bool | None = None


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
    cache: bool = True,
    progress: bool = False,
    **options: Any,
) -> SweepResult:
    """Rate or BER at every point of a grid. All points are checked before the first is run.

    Args:
        scenario: a scenario or its YAML file; the paper's by default.
        vary: scenario keys and their values. A key that takes a file may take several.
        settings: scenario keys to change at every point.
        metric: ``rate`` or ``ber``.
        scheme: one or several, each a name or a ``Scheme``. They see the same drops and draws.
        out: the folder for ``sweep.csv``, ``.png``, ``.pdf`` and ``.json``; ``None`` writes none.
        jobs: as in ``rate``, like ``scheduler``, ``cache`` and ``progress``.
        options: further keywords of ``rate`` or ``ber``, such as ``snr_db`` or ``path_loss``.

    If the files cannot be saved, the error's ``result`` holds the finished sweep.

    >>> result = sweep(vary={"aps": [2, 8]}, method="theory", snr_db=10, drops=20, out=None)
    >>> [(row["aps"], round(row["rate"])) for row in result.rows]
    [(2, 6), (8, 10)]
    """
    execution = Execution(jobs, scheduler, cache, progress)
    base, grid = read_grid(scenario, settings or {}, {} if vary is None else vary)
    return _run(plan_sweep(base, grid, metric, scheme, options), out, execution)


def repeat_sweep(
    record: str | Path,
    *,
    scheme: str | Scheme | Iterable[str | Scheme] = (),
    fading: Callable[..., Any] | None = None,
    path_loss: Callable[..., Any] | None = None,
    out: str | Path | None = "_build/repeat",
    **execution: Any,
) -> SweepResult:
    """Run the sweep of a JSON record again, and warn if the numbers are not the record's.

    A record holds only the name of a ``Scheme`` of your own, so give that again as ``scheme``,
    and likewise ``fading`` and ``path_loss``. The other keywords are ``jobs``, ``scheduler``,
    ``cache`` and ``progress``, as in ``rate``.
    """
    schemes = [scheme] if isinstance(scheme, str | Scheme) else scheme
    plan, stored = read_record(record, schemes, fading, path_loss)
    if out is not None:
        target = Path(out, RECORD_NAME).expanduser()
        if target.exists() and target.samefile(Path(record).expanduser()):
            raise InputError(f"the repeat would replace its record {record}; choose another --out")
    result = _run(plan, out, Execution(**execution))
    matches = len(result.rows) == len(stored.results) and all(
        map(_same, result.rows, stored.results)
    )
    if not matches:
        changes = [
            f"{name} was {stored.versions[name]} and is {now}"
            for name, now in package_versions().items()
            if stored.versions.get(name, now) != now
        ]
        changes += [f"scheme {own.name} may have changed" for own in plan.own_schemes]
        changes += [f"the {law} may have changed" for law in LAWS if plan.options[law] is not None]
        cause = "; ".join(changes) or "the versions are the same, so it may have been edited"
        warnings.warn(f"the numbers differ from the record's: {cause}", FbmcWarning, stacklevel=2)
    return replace(result, matches_record=matches)


def _run(plan: SweepPlan, out: str | Path | None, execution: Execution) -> SweepResult:
    if out is not None:
        writable_folder(out)
    rows = []
    with outer_bar("sweep", "run", plan.run_count, execution.progress) as bar:
        for cells, experiment in plan.runs():
            name = as_scheme(experiment.keywords["scheme"]).name
            with _placing_warnings(cells | {"scheme": name}):
                result = experiment(**asdict(execution))
            rows += [cells | row for row in rows_of(plan.metric, result)]
            bar.update()
    _warn_of_idle_keys(plan, rows)
    result = SweepResult(plan, rows, files=[])
    if out is None:
        return result
    try:
        files = save_sweep(plan, rows, Path(out).expanduser())
    except Exception as error:
        vars(error)["result"] = result
        raise
    return replace(result, files=files)


@contextmanager
def _placing_warnings(cells: Mapping[str, Any]) -> Iterator[None]:
    """Say at which point a closed form is far off. Other warnings pass unchanged."""
    show = warnings.showwarning

    def placed(message: Warning | str, *details: Any, **more: Any) -> None:
        if isinstance(message, ClosedFormWarning):
            message = ClosedFormWarning(f"{message}{whereabouts(cells)}")
        show(message, *details, **more)

    warnings.showwarning = placed
    try:
        yield
    finally:
        warnings.showwarning = show


def _warn_of_idle_keys(plan: SweepPlan, rows: Sequence[Mapping[str, Any]]) -> None:
    """Flat curves from a key that the scenario ignores could pass for a finding."""
    levels = len(rows) // plan.run_count
    for key, values in plan.grid.items():
        outcomes = defaultdict(set)
        for index, row in enumerate(rows):
            rest = [row[other] for other in (*plan.grid, "scheme") if other != key]
            outcomes[index % levels, *rest].add(row[plan.metric])
        idle = all(len(found) == 1 for found in outcomes.values())
        if idle and len(values) > 1 and any(row[plan.metric] for row in rows):
            message = f"{key} has no effect in this sweep: all its values give the same numbers"
            warnings.warn(message, FbmcWarning, stacklevel=4)


def _same(row: Mapping[str, Any], recorded: Mapping[str, Any]) -> bool:
    def agrees(name: str) -> bool:
        now, then = row.get(name), recorded[name]
        if not (isinstance(now, float) and isinstance(then, float)):
            return bool(now == then)
        # A standard error or an interference may be nothing but the round-off of its mean.
        mean = row["signal"] if name.startswith("interference") else row.get("rate", 0)
        return math.isclose(now, then, rel_tol=REPEAT_TOLERANCE, abs_tol=1e-12 * mean)

    return all(map(agrees, recorded.keys() - LAWS))  # a function may have been renamed
