"""Running the chunks of a study here, in parallel or on a cluster, with the same result.

The cache, the workers and the progress bar need packages that the core does not, so each is
imported by the first run that asks for it.
"""

import os
import sys
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from fbmc_lib.experiments.statistics import Tallies
from fbmc_lib.own_code import name_of, source_hash
from fbmc_lib.scenario.values import Whole, bounded, checked

if TYPE_CHECKING:
    from threadpoolctl import ThreadpoolController
    from tqdm import tqdm

SLOW_BARS = "FBMC_SLOW_BARS"
"""With this environment variable set, a bar is drawn only twice a minute, as suits a log file."""

FRESH_PROCESS = "FBMC_FRESH_PROCESS"
"""The command and the figures' notebooks set this environment variable, and it keys their chunks.

So they never read what was stored by a session of Python, which may have changed the library.
"""

ForChunk = Callable[[int], "partial[Tallies]"]

_outer_bar: ContextVar["tqdm | None"] = ContextVar("outer_bar", default=None)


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
    cache: bool = False
    progress: bool = False

    def __post_init__(self) -> None:
        if self.jobs not in (None, -1):
            jobs = checked("jobs", self.jobs, bounded(Whole, ge=1, le=1024))
            object.__setattr__(self, "jobs", jobs)


def run_chunks(
    compute: "partial[Tallies]",
    count: int,
    execution: Execution,
    label: str,
    to_send: ForChunk | None = None,
) -> Iterator[Tallies]:
    """Yield ``compute(0)`` … ``compute(count − 1)`` in order, computing only what is not cached.

    The ``repr`` of the arguments bound in ``compute`` keys the cache, so it must be complete.
    ``to_send(index)`` may give a worker a smaller ``compute``, which serves for that chunk alone.
    """
    if not execution.cache:
        yield from _computed(compute, range(count), execution, label, to_send)
        return

    from fbmc_lib.running.cache import load, run_folder, store

    folder = run_folder(_description(compute))
    stored = [load(folder, index) is not None for index in range(count)]
    missing = [index for index in range(count) if not stored[index]]
    with closing(_computed(compute, missing, execution, label, to_send)) as fresh:
        for index in range(count):
            if stored[index]:  # unless it has been deleted since
                yield load(folder, index) or _run_chunk(compute, index)
            else:
                tallies = next(fresh)
                store(folder, index, tallies)
                yield tallies
        next(fresh, None)  # lets the workers finish; with nothing to do, it still tries a scheduler


def _computed(
    compute: "partial[Tallies]",
    indices: Sequence[int],
    execution: Execution,
    label: str,
    to_send: ForChunk | None,
) -> Generator[Tallies, None, None]:
    """The chunks with these indices, from wherever ``execution`` has them run."""
    sent = (partial(_run_chunk, to_send(i) if to_send else compute, i) for i in indices)
    if execution.scheduler is not None:
        from fbmc_lib.running.workers import on_cluster

        chunks = on_cluster(sent, execution.scheduler)
    elif execution.jobs != 1 and len(indices) > 1:
        from fbmc_lib.running.workers import on_cores

        chunks = on_cores(sent, len(indices), execution.jobs)
    else:
        chunks = (_run_chunk(compute, index) for index in indices)

    with closing(chunks):
        if execution.progress and indices:
            with _progress_bar(label, "chunk", len(indices)) as bar:
                for tallies in chunks:
                    bar.update()
                    yield tallies
        else:
            yield from chunks


def _description(compute: "partial[Tallies]") -> str:
    """All that decides the chunks' numbers, but for the library's own code."""
    function = name_of(compute), source_hash(compute.func)
    with np.printoptions(threshold=sys.maxsize, floatmode="unique"):  # arrays in full
        return repr((os.environ.get(FRESH_PROCESS), function, compute.args, compute.keywords))


def _run_chunk(compute: "partial[Tallies]", index: int) -> Tallies:
    if sys.platform == "emscripten":  # in a browser there is but one thread
        return compute(index)
    # One BLAS thread rounds the same way everywhere, and is faster on such small matrices.
    with _thread_pools().limit(limits=1):
        return compute(index)


@cache
def _thread_pools() -> "ThreadpoolController":
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def outer_bar(label: str, unit: str, total: int, shown: bool) -> Iterator["tqdm"]:
    """A bar over several runs, each of which has a bar of its own."""
    with _progress_bar(label, unit, total, shown) as bar:
        token = _outer_bar.set(bar if shown else None)
        try:
            yield bar
        finally:
            _outer_bar.reset(token)


def _progress_bar(label: str, unit: str, total: int, shown: bool = True) -> "tqdm":
    """A bar on standard error, which disappears when it is closed."""
    from tqdm import tqdm

    pace: dict[str, Any] = {}
    if os.environ.get(SLOW_BARS):
        pace = {"delay": 30, "mininterval": 30, "maxinterval": 60, "position": 0}
    elif "JPY_PARENT_PID" in os.environ or "ipykernel" in sys.modules:
        # A notebook cannot move the cursor up to an outer bar, so the two share one line.
        pace = {"position": 0}
        outer = _outer_bar.get()
        if outer is not None:
            label = f"{outer.desc} {outer.n + 1}/{outer.total}, {label}"
    return tqdm(desc=label, unit=unit, total=total, leave=False, disable=not shown, **pace)
