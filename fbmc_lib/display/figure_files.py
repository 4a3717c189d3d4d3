"""Saving a result figure together with the numbers behind it."""

import io
from collections.abc import Mapping, Sequence
from pathlib import Path

from matplotlib.figure import Figure

from fbmc_lib.publishing.ownership import deliver
from fbmc_lib.storage import csv_bytes


def figure_bytes(figure: Figure, suffix: str) -> bytes:
    """The figure as ``png`` or ``pdf``, with no date, so that equal numbers give equal files."""
    buffer = io.BytesIO()
    metadata = {
        "pdf": {"CreationDate": None, "Creator": "fbmc_lib"},
        "png": {"Software": "fbmc_lib"},
    }
    figure.savefig(buffer, format=suffix, dpi=200, metadata=metadata.get(suffix))
    figure.set_layout_engine("none")  # later copies keep this layout, which was slow to find
    return buffer.getvalue()


def save_figure(
    figure: Figure, rows: Sequence[Mapping[str, object]], folder: str | Path, name: str
) -> None:
    """Write ``name``.png and .pdf, and ``name``.csv with one row for each plotted point."""
    files = {Path(folder, f"{name}.{kind}"): figure_bytes(figure, kind) for kind in ("png", "pdf")}
    deliver(files | {Path(folder, f"{name}.csv"): csv_bytes(rows)})
