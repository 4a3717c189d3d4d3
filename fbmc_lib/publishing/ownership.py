"""The one rule for every result file: replace only what fbmc wrote and nobody has changed.

The proof is a checksum, in a hidden ledger in the file's folder. Any other file in the way is
kept under another name. A read-only file is refused.
"""

import hashlib
import json
import os
import stat
import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import NamedTuple

from fbmc_lib.errors import FbmcWarning, InputError, RunError
from fbmc_lib.storage import _followed, write_files


class _State(NamedTuple):
    checksum: str | None
    written_ns: int | None  # shows a rerun that wrote the same bytes again


Checksums = Mapping[Path, str | None]
Claims = Mapping[Path, _State]


def claim(paths: Iterable[Path]) -> Claims:
    """Refuse, before the work, files that cannot be replaced. Returns how each is now."""
    found = {}
    for path in paths:
        if os.path.lexists(_followed(path)) and not is_replaceable(path):
            cause = "read-only" if path.is_file() else "not a file"
            raise InputError(f"{path} is {cause}; move it, or choose another --out")
        found[path] = _State(checksum(path), path.stat().st_mtime_ns if path.exists() else None)
    return found


def deliver(
    contents: Mapping[Path, bytes], claimed: Claims | None = None, ledger: Path | None = None
) -> None:
    """Write all the files or none.

    Args:
        claimed: what ``claim`` found before the work. Another run's newer results then stay.
        ledger: one for a whole tree of files, in place of one in each folder.
    """
    ledgers = {path: ledger or path.with_name(".fbmc-results") for path in contents}
    new = {path: hashlib.sha256(data).hexdigest() for path, data in contents.items()}
    with _saving_into({each.parent.resolve() for each in ledgers.values()}):
        written = {each: read_ledger(each) for each in set(ledgers.values())}
        now = claim(contents)
        changing = [path for path in contents if now[path].checksum not in (None, new[path])]
        ours = [path for path in changing if now[path].checksum == written[ledgers[path]].get(path)]
        if overtaken := [path for path in ours if claimed and now[path] != claimed[path]]:
            spare = _spare_names(contents, taken=contents)
            write_files({spare[path]: data for path, data in contents.items()})
            raise RunError(
                f"another run has written {overtaken[0]} meanwhile, so the results of this one are "
                f"in {_listed(spare.values())}; give each run an --out of its own"
            )
        theirs = [_followed(path) for path in changing if path not in ours]
        kept = _spare_names(theirs, taken=contents)
        for path, name in kept.items():
            path.replace(name)
        write_files(contents)
        for each, earlier in written.items():
            _write_ledger(each, {**earlier, **{p: new[p] for p in new if ledgers[p] == each}})
    if kept:
        message = (
            "what was in the way may be your work, or is from an earlier release, so it is kept "
            f"as {_listed(kept.values())}"
        )
        warnings.warn(message, FbmcWarning, stacklevel=2)


def is_replaceable(path: Path) -> bool:
    """Whether it is a file that may be written. The mode counts too, as root may write any."""
    return path.is_file() and os.access(path, os.W_OK) and bool(path.stat().st_mode & stat.S_IWUSR)


def checksum(path: Path) -> str | None:
    """``None`` if there is nothing to lose."""
    if not path.exists() or not path.stat().st_size:
        return None
    with suppress(PermissionError), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
    return "unreadable"


def read_ledger(ledger: Path) -> Checksums:
    """The files as fbmc wrote them. A ledger that is missing or damaged proves nothing."""
    try:
        entries = json.loads(ledger.read_bytes()).items()
    except (OSError, ValueError, AttributeError):
        return {}
    return {ledger.parent / name: written for name, written in entries}


def _write_ledger(ledger: Path, files: Checksums) -> None:
    present = filter(os.path.exists, files)
    entries = {Path(os.path.relpath(p, ledger.parent)).as_posix(): files[p] for p in present}
    with suppress(OSError):  # the results are safe, and the next run keeps them
        write_files({ledger: json.dumps(entries, indent=1).encode()})


def _spare_names(paths: Collection[Path], taken: Collection[Path]) -> dict[Path, Path]:
    """``sweep.kept-1.csv`` and so on, with one number for the files that belong together."""
    tries = ({path: path.with_stem(f"{path.stem}.kept-{n}") for path in paths} for n in count(1))
    return next(
        names
        for names in tries
        if not any(name in taken or os.path.lexists(name) for name in names.values())
    )


def _listed(paths: Collection[Path]) -> str:
    first = ", ".join(map(str, list(paths)[:4]))
    return first if len(paths) <= 4 else f"{first} and {len(paths) - 4} more"


@contextmanager
def _saving_into(folders: Iterable[Path]) -> Iterator[None]:
    """Other runs wait meanwhile, by a lock that ends with the process, and a failure is named."""
    with ExitStack() as stack:
        for folder in sorted(folders):
            with suppress(ImportError, OSError):  # Windows and some network disks have no such lock
                import fcntl

                handle = os.open(folder, os.O_RDONLY)
                stack.callback(os.close, handle)
                fcntl.flock(handle, fcntl.LOCK_EX)
        try:
            yield
        except OSError as error:
            raise RunError(f"could not save the results: {error}") from None
