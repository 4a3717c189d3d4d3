"""Running the chunks of a study here, in parallel or on a cluster, with the same result."""

import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from contextvars import ContextVar, copy_context
from dataclasses import dataclass, replace
from functools import cache, lru_cache, partial
from typing import Annotated, Any
from uuid import UUID, uuid4

import numpy as np
from pydantic import Field
from threadpoolctl import ThreadpoolController
from tqdm import tqdm

from fbmc_lib.errors import FbmcWarning, RunError
from fbmc_lib.experiments.statistics import Tallies
from fbmc_lib.running import cache as chunk_cache
from fbmc_lib.running.cluster import connect, map_on_cluster
from fbmc_lib.running.fingerprint import watch
from fbmc_lib.running.workers import map_on_cores
from fbmc_lib.scenario.values import Whole, checked

SLOW_BARS = "FBMC_SLOW_BARS"
"""With this environment variable set, a bar is drawn only twice a minute, as suits a log file."""

_checking_only = ContextVar("checking_only", default=False)
_outer_bar: ContextVar["tqdm | None"] = ContextVar("outer_bar", default=None)


class _ChecksPassed(Exception):
    """Ends an experiment that ``check_only`` started."""


@dataclass(frozen=True)
class Execution:
    """How a study is run. None of it changes the numbers.

    Attributes:
        jobs: worker processes; ``None`` or -1 takes every core.
        scheduler: the address of a Dask scheduler, which then does the work.
        cache: keep finished chunks on disk and use those already there.
        progress: show a bar on standard error.
    """

    jobs: int | None = 1
    scheduler: str | None = None
    cache: bool = True
    progress: bool = False

    def __post_init__(self) -> None:
        if self.jobs not in (None, -1):
            jobs = checked("jobs", self.jobs, Annotated[Whole, Field(ge=1, le=1024)])
            object.__setattr__(self, "jobs", jobs)


def run_chunks(
    compute: "partial[Tallies]",
    count: int,
    execution: Execution,
    label: str,
    to_send: Callable[[int], "partial[Tallies]"] | None = None,
) -> Iterator[Tallies]:
    """Yield ``compute(0)`` … ``compute(count − 1)`` in order, computing only what is not cached.

    The ``repr`` of the arguments bound in ``compute`` keys the cache, so it must be complete.
    ``to_send(index)`` may give a worker a smaller ``compute``, which serves for that chunk alone.
    """
    if _checking_only.get():
        raise _ChecksPassed
    execution = _fit_for_the_code(execution)
    with np.printoptions(threshold=sys.maxsize, floatmode="unique"):  # arrays in full
        inputs = repr((compute.func.__name__, compute.args, compute.keywords))
    folder = chunk_cache.run_folder(inputs)
    stored = bytes(
        execution.cache and chunk_cache.load(folder / f"{index}.chunk") is not None
        for index in range(count)
    )
    missing, to_do = (index for index in range(count) if not stored[index]), stored.count(0)
    here = partial(_run_chunk, compute)
    elsewhere = partial(_run_in_worker, chunk_cache.CODE_FINGERPRINT, uuid4())
    tasks = (partial(to_send(index) if to_send else compute, index) for index in missing)
    with ExitStack() as stack:
        fresh: Iterator[Tallies | None] = map(here, missing)
        if execution.scheduler is not None:  # also with nothing to do, to show up a wrong address
            client = stack.enter_context(connect(execution.scheduler))
            fresh = stack.enter_context(closing(map_on_cluster(elsewhere, tasks, client)))
        elif execution.jobs != 1 and to_do > 1:
            results = map_on_cores(elsewhere, tasks, to_do, execution.jobs)
            fresh = stack.enter_context(closing(results))
        shown = execution.progress and to_do > 0
        bar = stack.enter_context(progress_bar(label, "chunk", count, shown, count - to_do))
        for index in range(count):
            path = folder / f"{index}.chunk"
            if stored[index]:
                yield chunk_cache.load(path) or here(index)  # it may have been deleted since
                continue
            tallies = next(fresh)
            if tallies is None and execution.scheduler is not None:
                raise RunError(
                    "a worker has another version of fbmc_lib, NumPy or SciPy than this program"
                )
            if tallies is None:  # the files have changed since this process or its worker began
                tallies = here(index)
            if execution.cache:
                chunk_cache.store(path, tallies)
            bar.update()
            yield tallies
        next(fresh, None)  # lets the pool finish rather than be cancelled


def _fit_for_the_code(execution: Execution) -> Execution:
    """Neither the cache nor a worker can stand in for code that has changed in memory."""
    alone = replace(execution, jobs=1, scheduler=None, cache=False)
    if (change := watch.first_change()) is None or execution == alone:
        return execution
    cause = f"{change} has been edited since it was imported"
    if execution.scheduler is not None:
        raise RunError(f"{cause}, so the workers may have other code; restart Python and them")
    message = (
        f"{cause}; until that is undone or Python is restarted, a run is in one process and "
        "without the cache"
    )
    warnings.warn(message, FbmcWarning, stacklevel=2)
    return alone


def check_only(experiment: Callable[[], object]) -> None:
    """Put an experiment through its own checks, and stop it before its first chunk."""
    context = copy_context()
    context.run(_checking_only.set, True)
    with suppress(_ChecksPassed):
        context.run(experiment)


def progress_bar(label: str, unit: str, total: int, shown: bool, done: int = 0) -> tqdm:
    """A bar on standard error, which disappears when it is closed."""
    pace: dict[str, Any] = {}
    if os.environ.get(SLOW_BARS):
        pace = {"delay": 30, "mininterval": 30, "maxinterval": 60, "position": 0}
    elif "JPY_PARENT_PID" in os.environ or "ipykernel" in sys.modules:
        # A notebook cannot move the cursor up to an outer bar, so the two share one line.
        pace = {"position": 0}
        if (outer := _outer_bar.get()) is not None:
            label = f"{outer.desc} {outer.n + 1}/{outer.total}, {label}"
    return tqdm(
        desc=label, unit=unit, total=total, initial=done, leave=False, disable=not shown, **pace
    )


@contextmanager
def outer_bar(label: str, unit: str, total: int, shown: bool) -> Iterator[tqdm]:
    """A bar over several runs, each of which has a bar of its own."""
    with progress_bar(label, unit, total, shown) as bar:
        token = _outer_bar.set(bar if shown else None)
        try:
            yield bar
        finally:
            _outer_bar.reset(token)


def _run_in_worker(fingerprint: str, run: UUID, task: Callable[[], Tallies]) -> Tallies | None:
    """``None`` if this worker's code is not that of the program that asks."""
    return _run_chunk(task) if fingerprint == _fingerprint_at_start(run) else None


@lru_cache(maxsize=1)
def _fingerprint_at_start(run: UUID) -> str | None:
    """A worker looks through its library once a run, as that can take a third of a chunk's time."""
    return chunk_cache.running_fingerprint()


def _run_chunk(compute: Callable[..., Tallies], *index: int) -> Tallies:
    # One BLAS thread rounds the same way everywhere, and is faster on such small matrices.
    with _thread_pools().limit(limits=1), watch.own_memos():
        return compute(*index)


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
