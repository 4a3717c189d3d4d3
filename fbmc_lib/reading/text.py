"""From a file's bytes to its text, or to the reason why it has none that can be read."""

import codecs
import re
from pathlib import Path

from charset_normalizer import from_bytes

from fbmc_lib.errors import InputError

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x19]")
_TEXT_SUFFIXES = ("", ".csv", ".tsv", ".txt", ".dat")
_MARKUP = re.compile(r"<.*>|(\[\s*)?\{.*[}\]]", re.DOTALL)  # XML, such as KML; or JSON


def decoded(path: Path, data: bytes) -> tuple[str, str | None]:
    """The text, with plain line ends, and the code page if one had to be guessed."""
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    guess = None if encoding else _guess_encoding(data)
    encoding = encoding or guess or "utf-8"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = None
    if text is None or _CONTROL_CHARACTER.search(text):
        raise InputError(
            f"{path}: this is a binary or damaged file, not text; "
            "save it as UTF-8 text (from a spreadsheet, as CSV)"
        )
    # Joining files leaves marks in the middle, and DOS programs end a file with Ctrl-Z.
    text = re.sub("[\ufeff\u200b]", "", text).rstrip("\x1a")
    return re.sub("\r+\n?", _line_ends, text), None if encoding.startswith("utf") else guess


def table_text(path: Path, data: bytes) -> str:
    """The text of a file that can be a table, whatever its suffix."""
    suffix = path.suffix.lower()
    try:
        text, _ = decoded(path, data)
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


def _line_ends(match: re.Match[str]) -> str:
    # Python's csv module on Windows can write CR CR LF for a single line end.
    return "\n" if match[0].endswith("\n") else "\n" * len(match[0])


def _guess_encoding(data: bytes) -> str | None:
    if data.count(0) > len(data) / 10:  # UTF-16 with no mark, or not text at all
        return "utf-16-be" if data[::2].count(0) > data[1::2].count(0) else "utf-16-le"
    if data.decode(errors="ignore").encode() == data:
        return "utf-8"
    # A few accents fit many code pages equally well, so the commonest has the first say.
    match = from_bytes(data, cp_isolation=["cp1252"]).best() or from_bytes(data).best()
    return match.encoding if match else "cp1252"
