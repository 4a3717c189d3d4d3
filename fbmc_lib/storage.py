"""Writing files so that a failure never leaves half of one, and text stays text."""

import csv
import errno
import io
import os
import re
import shutil
import uuid
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path


def write_files(contents: Mapping[Path, bytes], *, kept: Mapping[Path, Path] | None = None) -> None:
    """Replace all the files or none, and none before all are safely on the disk.

    A file keeps its mode, and a symbolic link is written through. ``kept`` gives new names to
    those of the old files that are to stay.
    """
    contents = {_followed(path): data for path, data in contents.items()}
    kept = {_followed(path): name for path, name in (kept or {}).items()}
    pending = {path: _hidden_beside(path, "tmp") for path in contents}
    try:
        for path, temporary in pending.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            with temporary.open("wb") as file:
                if path.is_file():  # first, so that a private file is never open to others
                    with suppress(OSError):  # some disks have no modes
                        shutil.copymode(path, temporary)
                file.write(contents[path])
                file.flush()
                os.fsync(file.fileno())
        _move_into_place(pending, kept)
    finally:
        for temporary in pending.values():
            if temporary.exists():
                temporary.unlink()


def _followed(path: Path) -> Path:
    return Path(os.path.realpath(path)) if path.is_symlink() else path


def _hidden_beside(path: Path, suffix: str) -> Path:
    return path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.{suffix}")


def _clear_leftovers(paths: Iterable[Path]) -> None:
    """Delete what a killed ``write_files`` left beside these files. None may be writing them."""
    files = set(map(_followed, paths))
    for folder in {path.parent for path in files}:
        for hidden in folder.glob(".*"):
            found = re.fullmatch(r"\.(.+)\.[0-9a-f]{8}\.(tmp|old)", hidden.name)
            if found and folder / found[1] in files:
                with suppress(OSError):  # it does no harm
                    hidden.unlink()


def _move_into_place(pending: Mapping[Path, Path], kept: Mapping[Path, Path]) -> None:
    """All old files step aside before a new one comes, so that not even a kill mixes the two."""
    for path in filter(Path.is_dir, pending):
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), str(path))
    if len(pending) == 1 and not kept:  # one rename is atomic by itself
        ((path, temporary),) = pending.items()
        temporary.replace(path)
        return
    aside = {
        path: kept.get(path) or _hidden_beside(path, "old")
        for path in pending
        if os.path.lexists(path)
    }
    try:
        for path, old in aside.items():
            path.replace(old)
        for path, temporary in pending.items():
            temporary.replace(path)
    except BaseException:
        for path, temporary in pending.items():
            if not temporary.exists():
                path.unlink(missing_ok=True)
        for path, old in aside.items():
            if os.path.lexists(old):
                old.replace(path)
        raise
    for path in aside.keys() - kept.keys():
        aside[path].unlink()


def csv_bytes(rows: Sequence[Mapping[str, object]]) -> bytes:
    """A tidy CSV, in which no text can run as a spreadsheet formula. ``None`` is an empty cell."""
    columns = list(dict.fromkeys(column for row in rows for column in row))
    text = io.StringIO()
    writer = csv.DictWriter(text, columns, lineterminator="\n")
    writer.writeheader()
    writer.writerows({column: _inert(value) for column, value in row.items()} for row in rows)
    return text.getvalue().encode()


def _inert(value: object) -> object:
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return "'" + value
    return value
