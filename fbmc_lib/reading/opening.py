"""Opening a reader's file, and saying where in it a problem lies."""

import math
import os
import re
from pathlib import Path

from charset_normalizer import from_bytes

from fbmc_lib.errors import InputError

_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x19]")
_TEXT_SUFFIXES = ("", ".csv", ".tsv", ".txt", ".dat")
_MARKUP = re.compile(r"<.*>|(\[\s*)?\{.*[}\]]", re.DOTALL)  # XML, such as KML; or JSON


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
    return _decoded(path, read_bytes(path, max_bytes))


def read_table_text(path: Path, max_bytes: int) -> str:
    """The text of a file that can be a table, whatever its suffix."""
    data, suffix = read_bytes(path, max_bytes), path.suffix.lower()
    try:
        text = _decoded(path, data)
        if not _MARKUP.fullmatch(text.strip()):
            return text
    except InputError:
        if suffix in _TEXT_SUFFIXES:
            raise
    name = "XML or JSON in a text file" if suffix in _TEXT_SUFFIXES else suffix
    raise InputError(
        f"{path}: this format ({name}) is not read; save it as a text table such as CSV, or as "
        ".mat or .npz. All but paths may also be .npy or .json, and a layout .geojson"
    )


def place(path: Path, *lines: int) -> str:
    """The start of a message, such as ``sites.csv, line 3``."""
    numbers = sorted(set(lines))
    word = "lines" if len(numbers) > 1 else "line"
    return f"{path}, {word} {' and '.join(map(str, numbers))}"


def _decoded(path: Path, data: bytes) -> str:
    # A table of numbers and marks is no prose, so no text is too "chaotic" to be taken.
    matches = from_bytes(data, cp_isolation=_ENCODINGS, threshold=math.inf)
    # Its ranking can read a lone ° or τ of UTF-8 as two letters of cp1252, so UTF-8 comes first.
    in_utf8 = (each for each in matches if "utf_8" in each.could_be_from_charset and 0 not in data)
    match = next(in_utf8, matches.best())
    if match is None or _CONTROL_CHARACTER.search(str(match)):
        raise InputError(
            f"{path}: this is a binary or damaged file, not text; "
            "save it as UTF-8 text (from a spreadsheet, as CSV)"
        )
    # Joining files leaves marks in the middle, and DOS programs end a file with Ctrl-Z.
    text = re.sub("[\ufeff\u200b]", "", str(match)).rstrip("\x1a")
    # Python's csv module on Windows can write CR CR LF for a single line end.
    return re.sub("\r{1,2}\n|\r", "\n", text)


def _why_unreadable(path: Path, error: Exception) -> str:
    if isinstance(error, FileNotFoundError):
        return "there is no such file"
    if isinstance(error, IsADirectoryError | PermissionError) and os.path.isdir(path):
        return "this is a folder, not a file"
    return f"cannot be read ({getattr(error, 'strerror', error)})"
