"""Opening a reader's file, and saying where in it a problem lies."""

import os
from pathlib import Path

from fbmc_lib.errors import InputError
from fbmc_lib.reading.text import decoded


def read_bytes(path: Path, max_bytes: int) -> bytes:
    """The content of a file that exists and is small enough."""
    try:
        with open(os.path.expanduser(path), "rb") as file:
            data = file.read(max_bytes + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {_why_unreadable(path, error)}") from None
    if len(data) > max_bytes:
        raise InputError(f"{path}: the file is larger than the limit of {max_bytes // 1000} kB")
    return data


def read_text(path: Path, max_bytes: int) -> str:
    """The text, with plain line ends."""
    return decoded(path, read_bytes(path, max_bytes))[0]


def place(path: Path, *lines: int) -> str:
    """The start of a message, such as ``sites.csv, line 3``."""
    numbers = sorted(set(lines))
    return f"{path}, line{'s' if len(numbers) > 1 else ''} {' and '.join(map(str, numbers))}"


def _why_unreadable(path: Path, error: Exception) -> str:
    if isinstance(error, FileNotFoundError):
        return "there is no such file"
    if isinstance(error, IsADirectoryError | PermissionError) and os.path.isdir(path):
        return "this is a folder, not a file"
    return f"cannot be read ({getattr(error, 'strerror', error)})"
