"""Finished chunks on disk, keyed by their inputs and by the code that computed them."""

import hashlib
import io
import os
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import platformdirs
import scipy

from fbmc_lib.errors import FbmcWarning
from fbmc_lib.experiments.statistics import Tallies, Tally
from fbmc_lib.storage import write_files

_NUMERICAL_CODE = (
    "arrays.py",
    "scenario",
    "channel",
    "waveform",
    "precoding",
    "analysis",
    "experiments",
)
_DIGEST_BYTES = 32


def _read_fingerprint() -> str:
    package = Path(__file__).parent.parent
    digest = hashlib.sha256(f"{np.__version__} {scipy.__version__}".encode())
    for source in sorted(package.rglob("*.py"), key=Path.as_posix):
        name = source.relative_to(package)
        if name.parts[0] in _NUMERICAL_CODE:
            digest.update(name.as_posix().encode() + source.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


# Read at import: a file edited later is not the code that this process runs.
CODE_FINGERPRINT = _read_fingerprint()
"""A hash of the numerical source and of the NumPy and SciPy versions."""


def cache_folder() -> Path:
    """``$FBMC_CACHE_DIR``, or the user's cache folder. It can be deleted at any time."""
    return Path(os.environ.get("FBMC_CACHE_DIR") or platformdirs.user_cache_dir("fbmc_lib"))


def run_folder(description: str) -> Path:
    """Where the chunks of the run with this full description of its inputs are kept."""
    return cache_folder() / CODE_FINGERPRINT / hashlib.sha256(description.encode()).hexdigest()[:32]


def load(path: Path) -> Tallies | None:
    """A stored chunk, or ``None`` if it is missing or damaged."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    body = stored[_DIGEST_BYTES:]
    if stored[:_DIGEST_BYTES] != _checksum(path, body):
        return None
    with np.load(io.BytesIO(body), allow_pickle=False) as arrays:
        return {name: Tally(int(a[0].flat[0]), a[1], a[2]) for name, a in arrays.items()}


def store(path: Path, tallies: Tallies) -> None:
    """Keep a chunk. A full or read-only disk costs the copy, not the run."""
    buffer = io.BytesIO()
    arrays = {name: np.broadcast_arrays(t.count, t.mean, t.squares) for name, t in tallies.items()}
    np.savez_compressed(buffer, **arrays)  # type: ignore[arg-type]
    try:
        write_files({path: _checksum(path, buffer.getvalue()) + buffer.getvalue()})
    except OSError as error:
        _warn_once(f"cannot write to the cache in {cache_folder()}: {error.strerror}")


def _checksum(path: Path, body: bytes) -> bytes:
    # The name is included, so that a whole file in the wrong place is damage too.
    return hashlib.sha256("/".join(path.parts[-3:]).encode() + body).digest()


@cache
def _warn_once(cause: str) -> None:
    warnings.warn(f"{cause}; the run goes on, but could not be resumed", FbmcWarning, stacklevel=2)
