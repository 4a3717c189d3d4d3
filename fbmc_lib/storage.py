"""Writing files: no result is overwritten, no file is half written, and text stays text."""

import csv
import io
import os
import shutil
import uuid
import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from fbmc_lib.errors import FbmcWarning, InputError, RunError


def save_results(contents: Mapping[Path, bytes]) -> None:
    """Write files that belong together, and keep whatever is in their way.

    A file that differs from its successor is renamed, ``sweep.csv`` to ``sweep.kept-1.csv``, with
    one number for all the files of a call, and a warning says so. An equal file leaves no copy, so
    the same results must give the same bytes.
    """
    contents = {_followed(path): data for path, data in contents.items()}
    try:
        with _staged(contents) as temporaries:
            differing = [path for path, data in contents.items() if _differs(path, data)]
            spare = _spare_names(contents)
            # All step aside before the first new one comes, so that a kill never mixes two runs.
            for path in differing:
                path.replace(spare[path])
            for path, temporary in temporaries.items():
                temporary.replace(path)
    except OSError as error:
        raise RunError(f"could not save the results: {error}") from None
    if differing:
        names = ", ".join(str(spare[path]) for path in differing)
        warnings.warn(f"what was in the way is kept as {names}", FbmcWarning, stacklevel=2)


def write_files(contents: Mapping[Path, bytes]) -> None:
    """Replace files that can be made again, as the site's. None moves until all are written."""
    contents = {_followed(path): data for path, data in contents.items()}
    with _staged(contents) as temporaries:
        for path, temporary in temporaries.items():
            temporary.replace(path)


def writable_folder(path: str | Path) -> Path:
    """Make the folder, so that a bad one is refused before the long run and not after it."""
    folder = Path(path).expanduser().absolute()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with _staged({folder / "probe": b""}):
            return folder
    except (FileExistsError, NotADirectoryError) as error:
        raise InputError(f"cannot write into the folder {path}: {error.strerror}") from None
    except OSError as error:
        raise RunError(f"cannot write into the folder {path}: {error.strerror}") from None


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


@contextmanager
def _staged(contents: Mapping[Path, bytes]) -> Iterator[dict[Path, Path]]:
    """For each path, a hidden file beside it that holds its bytes. Those not moved are deleted."""
    mark = uuid.uuid4().hex[:8]
    temporaries = {path: path.with_name(f".{path.name}.{mark}.tmp") for path in contents}
    try:
        for path, temporary in temporaries.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            with temporary.open("wb") as file:
                with suppress(OSError):  # there is no old file, or the disk has no modes
                    shutil.copymode(path, temporary)  # a private file stays private
                file.write(contents[path])
                file.flush()
                os.fsync(file.fileno())
        yield temporaries
    finally:
        for temporary in temporaries.values():
            if temporary.exists():
                temporary.unlink()


def _followed(path: Path) -> Path:
    """A symbolic link is written through."""
    return Path(os.path.realpath(path)) if path.is_symlink() else path


def _differs(path: Path, data: bytes) -> bool:
    """Whether something other than these bytes is there."""
    if not path.exists():
        return False
    if not path.is_file():
        raise OSError(f"{path} is not a file")
    return path.stat().st_size != len(data) or path.read_bytes() != data


def _spare_names(paths: Collection[Path]) -> dict[Path, Path]:
    """``sweep.kept-N.csv`` and so on, with the first N that is free for all of them."""
    number = 1
    while True:
        names = {path: path.with_stem(f"{path.stem}.kept-{number}") for path in paths}
        if not any(name in paths or os.path.lexists(name) for name in names.values()):
            return names
        number += 1
