"""Finished chunks on the disk, as ``CODE/INPUTS/INDEX.npz``: two hashes and the chunk's place."""

import hashlib
import os
import re
import warnings
from contextlib import suppress
from functools import cache
from pathlib import Path
from uuid import uuid4

import numpy as np
import platformdirs

from fbmc_lib.errors import FbmcWarning
from fbmc_lib.experiments.statistics import Tallies, Tally
from fbmc_lib.running.fingerprint import code_fingerprint

# Any file that is named after a chunk, so that a half-written one is counted and cleared too.
_CHUNK_FILE = re.compile(r"[0-9a-f]{16}/[0-9a-f]{32}/\d+\.[\w.]+")


def cache_folder() -> Path:
    """``$FBMC_CACHE_DIR``, or the user's cache folder. It can be deleted at any time."""
    chosen = os.path.expanduser(os.environ.get("FBMC_CACHE_DIR", ""))
    return Path(chosen or platformdirs.user_cache_dir("fbmc_lib"))


def run_folder(description: str) -> Path:
    """Where the chunks of the run with this full description of its inputs are kept."""
    inputs = hashlib.sha256(description.encode()).hexdigest()[:32]
    return cache_folder() / code_fingerprint() / inputs


def load(folder: Path, index: int) -> Tallies | None:
    """A stored chunk, or ``None`` if it is missing or damaged."""
    try:
        with (folder / f"{index}.npz").open("rb") as file, np.load(file) as arrays:
            # The archive's CRC covers what an entry holds, but not the list of the entries.
            names = arrays["names"].tolist()
            stored = [arrays[f"arr_{place}"] for place in range(len(names))]
    except Exception:  # zipfile, zlib and NumPy each have their own errors for damage
        return None
    return {
        name: Tally(int(count.flat[0]), mean, squares)
        for name, (count, mean, squares) in zip(names, stored, strict=True)
    }


def store(folder: Path, index: int, tallies: Tallies) -> None:
    """Keep a chunk. A full or read-only disk costs the copy, not the run."""
    arrays = [np.broadcast_arrays(each.count, each.mean, each.squares) for each in tallies.values()]
    unfinished = folder / f"{index}.{uuid4().hex}.tmp"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with unfinished.open("wb") as file:
            np.savez_compressed(file, *arrays, names=list(tallies))
        unfinished.replace(folder / f"{index}.npz")
    except OSError as error:
        with suppress(OSError):
            unfinished.unlink()
        _warn_once(f"cannot write to the cache in {cache_folder()}: {error.strerror}")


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
    return path.parents[1].name != code_fingerprint()


def clear(only_stale: bool = False) -> int:
    """Delete the chunks, or those of other versions of the code. Returns the bytes freed."""
    doomed = {path: size for path, size in sizes().items() if is_stale(path) or not only_stale}
    for path in doomed:
        path.unlink(missing_ok=True)
    folders = {folder for path in doomed for folder in path.parents[:2]}
    for folder in sorted(folders, reverse=True):
        with suppress(OSError):  # not empty
            folder.rmdir()
    return sum(doomed.values())


@cache
def _warn_once(cause: str) -> None:
    warnings.warn(f"{cause}; the run goes on, but could not be resumed", FbmcWarning, stacklevel=2)
