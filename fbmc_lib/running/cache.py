"""Finished chunks on disk, keyed by their inputs and by the code that computed them."""

import hashlib
import io
import os
import re
import warnings
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np
import platformdirs

from fbmc_lib.errors import FbmcWarning
from fbmc_lib.experiments.statistics import Tallies, Tally
from fbmc_lib.running import fingerprint
from fbmc_lib.storage import write_files

_DIGEST_BYTES = 32
_CHUNK_FILE = re.compile(r"[0-9a-f]{16}/[0-9a-f]{32}/(\d+\.chunk|\.\d+\.chunk\.\w+\.tmp)")

# Read at import: a file edited later is not the code that this process runs.
CODE_FINGERPRINT = fingerprint.read_fingerprint()
"""A hash of the numerical source and of the NumPy and SciPy versions."""


def running_fingerprint() -> str | None:
    """``CODE_FINGERPRINT``, or ``None`` while the library in memory is not as it was imported."""
    return None if fingerprint.watch.first_change() else CODE_FINGERPRINT


def cache_folder() -> Path:
    """``$FBMC_CACHE_DIR``, or the user's cache folder. It can be deleted at any time."""
    chosen = os.path.expanduser(os.environ.get("FBMC_CACHE_DIR", ""))
    return Path(chosen or platformdirs.user_cache_dir("fbmc_lib"))


def run_folder(description: str) -> Path:
    """Where the chunks of the run with this full description of its inputs are kept."""
    return cache_folder() / CODE_FINGERPRINT / hashlib.sha256(description.encode()).hexdigest()[:32]


def sizes() -> dict[Path, int]:
    """The bytes of each file of the cache. The folder may hold other files, which are left out."""
    folder, found = cache_folder(), {}
    for path in folder.glob("*/*/*"):
        if _CHUNK_FILE.fullmatch(path.relative_to(folder).as_posix()):
            with suppress(FileNotFoundError):  # another run may be writing
                found[path] = path.stat().st_size
    return found


def is_stale(path: Path) -> bool:
    """Whether other code than this computed the chunk."""
    return path.parents[1].name != CODE_FINGERPRINT


def clear(only_stale: bool = False) -> int:
    """Delete the chunks, or those of other versions of the code. Returns the bytes freed."""
    doomed = {path: size for path, size in sizes().items() if is_stale(path) or not only_stale}
    for path in doomed:
        path.unlink(missing_ok=True)
    for folder in sorted({f for path in doomed for f in path.parents[:2]}, reverse=True):
        with suppress(OSError):  # not empty
            folder.rmdir()
    return sum(doomed.values())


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
