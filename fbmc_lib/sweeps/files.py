"""The files that a sweep leaves."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from fbmc_lib.publishing.outputs import save
from fbmc_lib.storage import csv_bytes
from fbmc_lib.sweeps.plan import SweepPlan
from fbmc_lib.sweeps.record import to_record

RECORD_NAME = "sweep.json"


def save_sweep(plan: SweepPlan, rows: Sequence[Mapping[str, Any]], folder: Path) -> list[Path]:
    """Write the CSV, the plot and the record: all of them, or none."""
    from fbmc_lib.sweeps.plot import plot_bytes

    record = json.dumps(to_record(plan, rows), indent=1, allow_nan=False)
    contents = {
        folder / "sweep.csv": csv_bytes(rows),
        **{folder / f"sweep.{kind}": data for kind, data in plot_bytes(plan, rows).items()},
        folder / RECORD_NAME: f"{record}\n".encode(),
    }
    save(contents)
    return list(contents)
