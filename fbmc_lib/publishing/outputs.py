"""Putting finished work into the user's folder."""

import shutil
import uuid
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path

from fbmc_lib.errors import FbmcWarning, InputError, RunError
from fbmc_lib.publishing.ownership import (
    _spare_names,
    _write_ledger,
    checksum,
    deliver,
    is_replaceable,
    read_ledger,
)
from fbmc_lib.storage import write_files

_SITE_LEDGER = ".fbmc-files"


def writable_folder(path: str | Path) -> Path:
    """Make the folder, so that a bad one is refused before the long run and not after it."""
    folder = Path(path).expanduser().absolute()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # Not by tempfile, which on Windows takes a denial for a name in use, and tries for ever.
        probe = folder / f".{uuid.uuid4().hex}.tmp"
        probe.touch()
        probe.unlink()
    except OSError as error:
        kind = InputError if isinstance(error, FileExistsError | NotADirectoryError) else RunError
        raise kind(f"cannot write into the folder {path}: {error.strerror}") from None
    return folder


def save(contents: Mapping[Path, bytes]) -> None:
    """Replace all the files, or none."""
    try:
        write_files(contents)
    except OSError as error:
        raise RunError(f"could not save the results: {error}") from None


def site_folder(path: Path) -> Path:
    """A writable folder that is empty or holds an earlier build."""
    folder = writable_folder(path)
    if any(folder.glob("[!.]*")) and not (folder / _SITE_LEDGER).is_file():
        raise InputError(
            f"{folder} holds files that fbmc did not make; move them, or choose another folder"
        )
    return folder


def replace_site(built: Path, folder: Path) -> None:
    """Copy a built site over an earlier one. Files that the user has added or edited stay."""
    ledger = folder / _SITE_LEDGER
    files = {folder / path.relative_to(built): path.read_bytes() for path in _files(built)}
    if ledger.is_file() and not read_ledger(ledger):
        _set_aside(ledger, files)
    earlier = read_ledger(ledger)
    deliver(files, ledger=ledger)
    for path in _files(folder):
        outdated = path in earlier and path not in files
        if outdated and is_replaceable(path) and checksum(path) in (None, earlier[path]):
            path.unlink()


def _set_aside(ledger: Path, coming: Iterable[Path]) -> None:
    """Keep a copy of a site whose ledger cannot show what was edited, and then take it over.

    The ledgers of the first releases list names without checksums.
    """
    folder = ledger.parent
    (copy,) = _spare_names([folder], taken=()).values()
    try:
        names = ledger.read_text(encoding="utf-8", errors="replace").splitlines()
        shutil.copytree(
            folder, copy, ignore=shutil.ignore_patterns(".git"), ignore_dangling_symlinks=True
        )
    except OSError as error:
        raise RunError(f"could not keep the earlier site as {copy}: {error}") from None
    ours = {*(folder / name for name in names), *coming}
    _write_ledger(ledger, {path: checksum(path) for path in _files(folder) if path in ours})
    message = f"the site in {folder} is from an earlier release, so it is kept as {copy}"
    warnings.warn(message, FbmcWarning, stacklevel=2)


def _files(folder: Path) -> list[Path]:
    return sorted(path for path in folder.rglob("*") if path.is_file())
