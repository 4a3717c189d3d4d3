"""Sending chunks to a Dask cluster."""

import os
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

from pydantic import Field

from fbmc_lib.errors import FbmcWarning, InputError, RunError
from fbmc_lib.scenario.values import Number, checked

if TYPE_CHECKING:
    from distributed import Client, Future

Result = TypeVar("Result")

CONNECT_SECONDS = 4
"""How long a scheduler may take to answer."""
WAIT_SECONDS = 120
"""How long a scheduler may have no workers, unless ``$FBMC_WAIT_SECONDS`` says otherwise."""
_CHUNKS_IN_FLIGHT = 512


def connect(address: str) -> "Client":
    """A client of the scheduler at ``address``, to be closed after use."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "a scheduler needs the 'cluster' extra (Dask is not installed). Add it with "
            'pip install ".[cluster]" in a clone of the project, or with '
            'pip install "fbmc-lib[cluster] @ git+URL", where URL is that of the repository'
        ) from None
    if not isinstance(address, str) or not address.rstrip("/ ").rpartition(":")[2].isdecimal():
        raise InputError(f"scheduler should be an address such as tcp://HOST:8786, not {address!r}")
    try:
        return Client(address.strip("/ "), timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # each transport has errors of its own
        raise InputError(
            f"cannot reach a Dask scheduler at {address} ({error}); "
            "check the address, and that 'dask scheduler' runs there"
        ) from None


def map_on_cluster(
    work: Callable[[Any], Result], indices: Iterable[Any], client: "Client"
) -> Generator[Result, None, None]:
    """``map(work, indices)``, in order. The scheduler gives a lost worker's chunks to another."""
    patience = os.environ.get("FBMC_WAIT_SECONDS") or WAIT_SECONDS
    patience = checked("FBMC_WAIT_SECONDS", patience, Annotated[Number, Field(ge=0)])
    running: deque[Future] = deque()
    try:
        for index in indices:
            running.append(client.submit(work, index, pure=False))
            if len(running) == _CHUNKS_IN_FLIGHT:
                yield _result(running.popleft(), client, patience)
        while running:
            yield _result(running.popleft(), client, patience)
    except (InputError, RunError):
        raise
    except Exception as error:
        cause = " ".join(f"{type(error).__name__}: {error}".split())
        raise RunError(
            f"the cluster failed ({cause:.300}); check that the scheduler still runs, and that "
            "it and its workers have this fbmc_lib and enough memory"
        ) from error


def _result(future: "Future", client: "Client", patience: float) -> Result:  # type: ignore[type-var]
    """Wait for one chunk, but not for ever on a scheduler that has no workers."""
    deserted_since = None
    while True:
        try:
            return future.result(timeout=1)
        except TimeoutError:
            if future.status == "error":
                raise
        if client.nthreads():
            deserted_since = None
        elif deserted_since is None:
            deserted_since = time.monotonic()
            message = f"the scheduler has no workers; waiting up to {patience:g} s for one"
            warnings.warn(message, FbmcWarning, stacklevel=2)
        elif time.monotonic() - deserted_since > patience:
            raise RunError(
                "the scheduler still has no workers; start some with 'dask worker ADDRESS', "
                "or wait longer with FBMC_WAIT_SECONDS"
            )
