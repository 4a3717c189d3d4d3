"""Worker processes on this machine's cores."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, contextmanager
from typing import Any

from fbmc_lib.errors import RunError
from fbmc_lib.experiments.statistics import Tallies


def map_on_cores(
    work: Callable[[Any], Tallies | None], indices: Iterable[Any], count: int, jobs: int | None
) -> Generator[Tallies | None, None, None]:
    """Yield the result of ``work`` on each of ``count`` indices, in order."""
    from joblib import Parallel, delayed, effective_n_jobs, parallel_config

    workers = min(effective_n_jobs(jobs or -1), count)
    # Sending a chunk costs a millisecond or two, so where there are many they travel in fours.
    batch = 4 if count >= 64 * workers else 1
    with _quiet_stop(), ExitStack() as stack:
        with parallel_config("loky", inner_max_num_threads=1), _deferred_ctrl_c(), _deaf_children():
            results = Parallel(
                n_jobs=workers,
                return_as="generator",
                batch_size=batch,
                pre_dispatch=4 * workers * batch,  # so that no worker waits for its next batch
                max_nbytes=None,
                initializer=_obey_the_parent,
                initargs=(os.getpid(),),
            )(delayed(work)(index) for index in indices)
            stack.callback(results.close)
        try:
            yield from results
        except BrokenExecutor:
            raise RunError(
                "a worker process died, perhaps for lack of memory; run again with fewer jobs"
            ) from None


@contextmanager
def _quiet_stop() -> Iterator[None]:
    """When a pool is stopped, joblib's thread may trip over work that was waiting for a worker."""
    hook = threading.excepthook

    def unless_the_pools(failure: threading.ExceptHookArgs) -> None:
        of_the_pool = failure.thread and failure.thread.name == "ExecutorManagerThread"
        if not (of_the_pool and failure.exc_type is KeyError):
            hook(failure)

    threading.excepthook = unless_the_pools
    try:
        yield
    finally:
        threading.excepthook = hook


@contextmanager
def _deferred_ctrl_c() -> Iterator[None]:
    """Ctrl-C takes effect at the end of the block, as a half-started pool cannot be stopped."""
    handler = signal.getsignal(signal.SIGINT)
    if handler is None or threading.current_thread() is not threading.main_thread():
        yield
        return
    pressed = []
    signal.signal(signal.SIGINT, lambda *_: pressed.append(True))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if pressed:
            signal.raise_signal(signal.SIGINT)


@contextmanager
def _deaf_children() -> Iterator[None]:
    """Processes started meanwhile inherit a blocked Ctrl-C, so that none prints a traceback."""
    from multiprocessing import resource_tracker

    from joblib.externals.loky.backend import resource_tracker as loky_tracker

    with ExitStack() as stack:
        # After a stop, joblib's tracker may report as leaked a semaphore that is already gone.
        sys.warnoptions.append("ignore:resource_tracker")
        stack.callback(sys.warnoptions.pop)
        if os.name == "posix":
            # Starting a tracker lifts the block, so they go first.
            resource_tracker.ensure_running()
            loky_tracker.ensure_running()
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, mask)
        yield


def _obey_the_parent(parent: int) -> None:
    """A worker leaves Ctrl-C to its parent, and does not outlive one that is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":  # elsewhere an orphan keeps its parent's id
        threading.Thread(target=watch, daemon=True).start()
