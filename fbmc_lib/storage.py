"""Writing files so that a failure never leaves half of one, and text stays text."""

import csv
import io
import os
import uuid
from collections.abc import Mapping, Sequence
from pathlib import Path


def write_files(contents: Mapping[Path, bytes]) -> None:
    """Replace files, each atomically and none before all are safely on the disk."""
    pending = {
        path: path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.tmp") for path in contents
    }
    try:
        for path, temporary in pending.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            with temporary.open("wb") as file:
                file.write(contents[path])
                file.flush()
                os.fsync(file.fileno())
        for path, temporary in pending.items():
            temporary.replace(path)
    finally:
        for temporary in pending.values():
            if temporary.exists():
                temporary.unlink()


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
