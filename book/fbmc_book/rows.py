"""Reading the numbers behind a figure, and picking among them. A row is one plotted point."""

import csv
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from fbmc_lib.display.plots import Row
from fbmc_lib.errors import InputError
from fbmc_lib.publishing.sources import book_file


def read_rows(path: str | Path) -> list[dict[str, Any]]:
    """A figure's CSV, with numbers as numbers and empty cells as ``None``.

    A file of ``figures/stored`` that is not in the current folder is taken from the book.
    """
    with book_file(path).open(encoding="utf-8", newline="") as file:
        return [
            {key: text if key == "scheme" and text else _value(text) for key, text in row.items()}
            for row in csv.DictReader(file)
        ]


def select(rows: Iterable[Row], **wanted: Any) -> list[Row]:
    """The rows that have all the wanted values. There must be at least one."""
    found = [row for row in rows if all(row.get(key) == value for key, value in wanted.items())]
    if not found:
        raise InputError(f"no row has {wanted}")
    return found


def point(rows: Iterable[Row], **wanted: Any) -> Row:
    """The only row that has all the wanted values."""
    found = select(rows, **wanted)
    if len(found) > 1:
        raise InputError(f"{len(found)} rows have {wanted}; name more columns")
    return found[0]


def stderrs_apart(one: Row, other: Row, name: str = "rate") -> float:
    """``one`` minus ``other``, in units of their combined standard error.

    Where both used the same drops, this understates how sure the difference is.

    >>> stderrs_apart({"rate": 20, "stderr": 3}, {"rate": 10, "stderr": 4})
    2.0
    """
    return float((one[name] - other[name]) / np.hypot(one["stderr"], other["stderr"]))


def _value(text: str) -> int | float | str | None:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text or None
