"""Sending chunks to a Dask cluster."""

from collections import deque
from collections.abc import Callable, Iterator
from typing import TypeVar

from fbmc_lib.errors import InputError

Result = TypeVar("Result")
CONNECT_SECONDS = 4
_CHUNKS_IN_FLIGHT = 512


def map_on_cluster(
    work: Callable[[int], Result], indices: list[int], address: str
) -> Iterator[Result]:
    """``map(work, indices)``, in order. The scheduler gives a lost worker's chunks to another."""
    from distributed import Client

    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach the Dask scheduler at {address}: {error}") from None
    with client:
        running: deque = deque()
        for index in indices:
            running.append(client.submit(work, index, pure=False))
            if len(running) == _CHUNKS_IN_FLIGHT:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
