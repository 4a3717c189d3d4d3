"""The files that a sweep leaves."""

import json
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from fbmc_lib.errors import FbmcWarning
from fbmc_lib.storage import csv_bytes, save_results
from fbmc_lib.sweeps.plan import SweepPlan
from fbmc_lib.sweeps.record import MAX_RECORD_BYTES, to_record

RECORD_NAME = "sweep.json"


def sweep_paths(folder: Path) -> dict[str, Path]:
    """The CSV, the plot and the record, by suffix."""
    return {kind: folder / f"sweep.{kind}" for kind in ("csv", "png", "pdf", "json")}


def save_sweep(
    plan: SweepPlan,
    rows: Sequence[Mapping[str, Any]],
    folder: Path,
) -> list[Path]:
    """Write the CSV, the plot and the record."""
    from fbmc_lib.sweeps.plot import plot_bytes

    record = json.dumps(to_record(plan, rows), indent=1, allow_nan=False)
    if len(record) >= MAX_RECORD_BYTES:
        message = (
            f"the record passes {MAX_RECORD_BYTES // 10**6} MB, so it cannot be repeated; "
            "sweep over fewer files of paths at a time"
        )
        warnings.warn(message, FbmcWarning, stacklevel=2)
    data = {"csv": csv_bytes(rows), **plot_bytes(plan, rows), "json": f"{record}\n".encode()}
    contents = {path: data[kind] for kind, path in sweep_paths(folder).items()}
    save_results(contents)
    return list(contents)
