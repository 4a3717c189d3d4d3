"""Comparing regenerated figures with the stored ones, number by number."""

import csv
import math
import re
from collections.abc import Iterable
from pathlib import Path

from fbmc_lib.publishing.regenerating import figure_names, figures
from fbmc_lib.publishing.sources import source_root

RELATIVE_TOLERANCE = 1e-6  # processors round differently
ABSOLUTE_TOLERANCE = 1e-12  # a standard error may be nothing but round-off
_DECIMALS = 5  # of the rates in the CSVs that round them


def check_figures(
    names: Iterable[str] = (),
    *,
    out: str | Path | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    cache: bool = True,
    progress: bool = False,
) -> dict[str, str | None]:
    """Regenerate figures as the book stores them, and compare each CSV with the stored one.

    The arguments are those of ``figures``.

    Returns:
        For each figure, how it differs, or ``None`` if it matches.
    """
    folder = source_root() / "book" / "figures" / "stored"
    # Read first, in case `out` is that very folder.
    stored = {name: _table(folder / f"{name}.csv") for name in figure_names()}
    made = figures(names, out=out, jobs=jobs, scheduler=scheduler, cache=cache, progress=progress)
    return {
        name: _difference(_table(paths[0].with_suffix(".csv")), stored[name])
        for name, paths in made.items()
    }


def _table(path: Path) -> list[list[str]]:
    text = path.read_text(encoding="utf-8", errors="replace") if path.is_file() else ""
    return list(csv.reader(text.splitlines()))


def _difference(new: list[list[str]], stored: list[list[str]]) -> str | None:
    if len(new) != len(stored):
        return f"it has {len(new)} lines, and {len(stored)} are stored"
    for line, (new_row, stored_row) in enumerate(zip(new, stored, strict=True), start=1):
        if len(new_row) != len(stored_row):
            return f"line {line} has {len(new_row)} columns, and {len(stored_row)} are stored"
    header = new[0] if new else []
    rounded = _rounded_columns(header, new[1:] + stored[1:])
    changes = [
        f"{column} in line {line} is {now or 'empty'}, stored as {then or 'empty'}"
        for line, rows in enumerate(zip(new, stored, strict=True), start=1)
        for column, now, then in zip(header, *rows, strict=False)
        if now != then and not _are_close(now, then, column in rounded)
    ]
    if len(changes) > 1:
        return f"{changes[0]} (and {len(changes) - 1} more)"
    return changes[0] if changes else None


def _rounded_columns(header: list[str], rows: list[list[str]]) -> set[str]:
    """Those whose longest number has just ``_DECIMALS`` decimals. A BER is never rounded."""
    if "ber" in header:
        return set()
    columns = zip(header, zip(*rows, strict=False), strict=False)
    return {name for name, cells in columns if max(map(_decimals, cells)) == _DECIMALS}


def _decimals(cell: str) -> int:
    found = re.search(r"\.(\d+)", cell)
    return len(found[1]) if found else 0


def _are_close(now: str, then: str, rounded: bool) -> bool:
    """Round-off can tip a rounded number by one unit of its last decimal, but by no more."""
    try:
        first, second = float(now), float(then)
    except ValueError:  # text, or an empty cell
        return False
    if rounded:
        return abs(first - second) <= 10**-_DECIMALS + ABSOLUTE_TOLERANCE
    return math.isclose(first, second, rel_tol=RELATIVE_TOLERANCE, abs_tol=ABSOLUTE_TOLERANCE)
