"""Chunks in other processes, through joblib: on this machine's cores, or on a Dask cluster."""

import os
import pickle
import threading
import time
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import BrokenExecutor
from typing import Any

from joblib import Parallel, delayed, effective_n_jobs, parallel_config

from fbmc_lib.errors import InputError, RunError
from fbmc_lib.experiments.statistics import Tallies
from fbmc_lib.own_code import pickled, readers_modules
from fbmc_lib.running.cluster import connect, wait_seconds
from fbmc_lib.running.fingerprint import code_fingerprint

Task = Callable[[], Tallies]
_IN_FLIGHT = 512  # tasks that a scheduler holds at a time


def on_cores(tasks: Iterable[Task], count: int, jobs: int | None) -> Generator[Tallies, None, None]:
    """The result of each of ``count`` tasks, in order."""
    workers = min(effective_n_jobs(jobs or -1), count)
    # Sending a chunk costs a millisecond or two, so where there are many they travel in fours.
    batch = 4 if count >= 64 * workers else 1
    with parallel_config("loky", inner_max_num_threads=1):
        parallel = Parallel(
            n_jobs=workers,
            return_as="generator",
            batch_size=batch,
            pre_dispatch=2 * workers * batch,
            initializer=end_with_parent,
            initargs=(os.getpid(),),
        )
    try:
        yield from parallel(_calls(tasks))
    except BrokenExecutor:
        raise RunError(
            "a worker process died, perhaps for lack of memory; run again with fewer jobs"
        ) from None


def on_cluster(tasks: Iterable[Task], address: str) -> Generator[Tallies, None, None]:
    """The result of each task, in order. The scheduler gives a lost worker's tasks to another."""
    patience = wait_seconds()
    with connect(address) as client:
        with parallel_config("dask", client=client) as config:
            # Of a cluster that has one thread so far, joblib would keep all the work here.
            config["backend"].effective_n_jobs = lambda n_jobs: 2
            parallel = Parallel(
                return_as="generator", batch_size=1, pre_dispatch=_IN_FLIGHT, timeout=patience
            )
        try:
            yield from parallel(_calls(tasks))
        except (InputError, RunError):
            raise
        except Exception as error:  # Dask has errors of many kinds
            cause = " ".join(f"{type(error).__name__} {error}".split())
            raise RunError(
                f"the cluster failed ({cause:.300}); check that the scheduler runs, and has "
                "workers ('dask worker ADDRESS') with this fbmc_lib and enough memory. If it is "
                f"only slow, set FBMC_WAIT_SECONDS above {patience:g}"
            ) from error


def _calls(tasks: Iterable[Task]) -> Iterable[Any]:
    modules = readers_modules()
    return (delayed(_work)(code_fingerprint(), pickled(task, modules)) for task in tasks)


def _work(fingerprint: str, task: bytes) -> Tallies:
    if fingerprint != code_fingerprint():
        raise RunError(
            "a worker has another version of fbmc_lib, NumPy or SciPy than this program; "
            "install the same for both, and start them again"
        )
    return pickle.loads(task)()


def end_with_parent(parent: int) -> None:
    """Keep this worker from outliving a parent that is killed, which joblib does not see to."""

    def wait_for_the_end() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":  # elsewhere an orphan keeps its parent's id
        threading.Thread(target=wait_for_the_end, daemon=True).start()
