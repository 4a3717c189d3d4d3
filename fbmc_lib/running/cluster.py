"""Reaching a Dask cluster, and checking that it can run this program's work."""

import os
import platform
import warnings
from typing import TYPE_CHECKING, Any

from fbmc_lib.errors import FbmcWarning, InputError
from fbmc_lib.scenario.values import Number, bounded, checked

if TYPE_CHECKING:
    from distributed import Client

CONNECT_SECONDS = 4
"""How long a scheduler may take to answer."""
WAIT_SECONDS = 600
"""How long a cluster may give no chunk, unless ``$FBMC_WAIT_SECONDS`` says otherwise."""


def wait_seconds() -> float:
    """How long to wait for the next chunk, be it slow or without a worker."""
    seconds = os.environ.get("FBMC_WAIT_SECONDS") or WAIT_SECONDS
    return checked("FBMC_WAIT_SECONDS", seconds, bounded(Number, gt=0))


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
        client = Client(address.strip("/ "), timeout=CONNECT_SECONDS, set_as_default=False)
        versions: Any = client.get_versions()
    except Exception as error:  # each transport has errors of its own
        raise InputError(
            f"cannot reach a Dask scheduler at {address} ({error}); "
            "check the address, and that 'dask scheduler' runs there"
        ) from None

    # A function travels as byte code, which would crash another version of Python.
    ours = platform.python_version()
    for node in (versions["scheduler"], *versions["workers"].values()):
        theirs = node["host"]["python"]
        if theirs.split(".")[:2] != ours.split(".")[:2]:
            client.close()
            raise InputError(
                f"a cluster needs the same version of Python, but this is {ours} and it runs "
                f"{theirs}; start it with the same version, or use jobs in place of a scheduler"
            )
    if not versions["workers"]:
        message = f"the scheduler has no workers; a run waits up to {wait_seconds():g} s for one"
        warnings.warn(message, FbmcWarning, stacklevel=2)
    return client
