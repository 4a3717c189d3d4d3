"""Fetching the pinned files through npm and pip, which know the user's mirrors and proxies."""

import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from importlib.resources import files
from pathlib import Path

import platformdirs

PINS = tomllib.loads(files("fbmc_book.live").joinpath("pins.toml").read_text("utf-8"))
FOLDER_VARIABLE = "FBMC_DOWNLOADS_DIR"


class Unavailable(Exception):
    """A pinned file cannot be had. The message goes into the site, so it names no path or host."""


def downloads_folder() -> Path:
    """Where the files are kept for the next build."""
    return Path(os.environ.get(FOLDER_VARIABLE) or platformdirs.user_cache_dir("fbmc-book"))


def npm_package(name: str, version: str, sha256: str) -> Path:
    """The tarball of an npm package. None of its scripts is run."""
    command = ["npm", "pack", f"{name}@{version}", "--ignore-scripts", "--fetch-retries=0"]
    return _fetched(f"{name}-{version}.tgz", sha256, "npm", command)


def wheel(filename: str, sha256: str) -> Path:
    """A wheel for Pyodide's Python."""
    name, version = filename.split("-")[:2]
    command = [sys.executable, "-m", "pip", "download", f"{name}=={version}", "--no-deps"]
    command += ["--only-binary=:all:", "--retries=1"]
    command += ["--python-version", PINS["python"], "--platform", PINS["platform"]]
    return _fetched(filename, sha256, "pip", command)


def _fetched(filename: str, sha256: str, tool: str, command: list[str]) -> Path:
    """The kept file if it is sound, or else the one that ``command`` writes where it runs."""
    kept = downloads_folder() / filename
    if _has_hash(kept, sha256):
        return kept
    program = shutil.which(command[0])
    if program is None:
        raise Unavailable(f"{tool} was not installed")
    with _scratch_in(kept.parent) as scratch:
        done = subprocess.run([program, *command[1:]], cwd=scratch, capture_output=True)
        if done.returncode:
            error = Unavailable(f"{tool} could not fetch {filename}")
            error.add_note(done.stderr.decode(errors="replace").strip())
            raise error
        fresh = Path(scratch, filename)
        if not _has_hash(fresh, sha256):
            raise Unavailable(f"the {filename} that {tool} fetched did not have the pinned hash")
        fresh.replace(kept)
    return kept


def _scratch_in(folder: Path) -> tempfile.TemporaryDirectory[str]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        return tempfile.TemporaryDirectory(dir=folder)
    except OSError as error:
        reason = f"the folder for downloads, which {FOLDER_VARIABLE} can move, was not writable"
        raise Unavailable(reason) from error


def _has_hash(path: Path, sha256: str) -> bool:
    return path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == sha256
