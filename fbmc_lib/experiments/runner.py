"""Running the chunks of a study here, in parallel or on a cluster, with the same result."""

from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import cache, partial
from typing import Annotated

from pydantic import Field
from threadpoolctl import ThreadpoolController
from tqdm import tqdm

from fbmc_lib.errors import RunError
from fbmc_lib.experiments import cache as chunk_cache
from fbmc_lib.experiments.cluster import map_on_cluster
from fbmc_lib.experiments.statistics import Tallies
from fbmc_lib.scenario.values import Whole, checked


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
            checked("jobs", self.jobs, Annotated[Whole, Field(ge=1, le=1024)])


def run_chunks(
    compute: "partial[Tallies]", count: int, execution: Execution, label: str
) -> Iterator[Tallies]:
    """Yield ``compute(0)`` … ``compute(count − 1)`` in order, computing only what is not cached.

    The ``repr`` of the arguments bound in ``compute`` keys the cache, so it must be complete.
    """
    folder = chunk_cache.run_folder(repr((compute.func.__name__, compute.args, compute.keywords)))
    paths = [folder / f"{index}.chunk" for index in range(count)]
    stored = [execution.cache and chunk_cache.load(path) is not None for path in paths]
    missing = [index for index in range(count) if not stored[index]]
    work = partial(_run_chunk, compute, chunk_cache.CODE_FINGERPRINT)
    bar = tqdm(
        desc=label,
        total=count,
        initial=count - len(missing),
        unit="chunk",
        leave=False,
        disable=not (execution.progress and missing),
    )
    with bar, closing(_map(work, missing, execution)) as fresh:
        for index, path in enumerate(paths):
            if stored[index]:
                yield chunk_cache.load(path) or work(index)
                continue
            tallies = next(fresh)
            if execution.cache:
                chunk_cache.store(path, tallies)
            bar.update()
            yield tallies
        next(fresh, None)  # lets the pool finish rather than be cancelled


def _map(
    work: Callable[[int], Tallies], indices: list[int], execution: Execution
) -> Generator[Tallies, None, None]:
    if execution.scheduler is not None and indices:
        yield from map_on_cluster(work, indices, execution.scheduler)
    elif execution.jobs == 1 or len(indices) < 2:
        yield from map(work, indices)
    else:
        from joblib import Parallel, delayed

        pool = Parallel(n_jobs=execution.jobs or -1, return_as="generator", batch_size=1)
        yield from pool(delayed(work)(index) for index in indices)


def _run_chunk(compute: Callable[[int], Tallies], fingerprint: str, index: int) -> Tallies:
    if fingerprint != chunk_cache.CODE_FINGERPRINT:
        raise RunError("a worker has another version of fbmc_lib, NumPy or SciPy than this program")
    # One BLAS thread rounds the same way everywhere, and is faster on such small matrices.
    with _thread_pools().limit(limits=1):
        return compute(index)


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
