"""What ``fbmc rate`` and ``fbmc ber`` find, for a program, a spreadsheet or MATLAB."""

import io
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fbmc_lib.errors import InputError
from fbmc_lib.experiments.results import result_to_dict
from fbmc_lib.scenario import scenario_to_dict
from fbmc_lib.storage import csv_bytes, save_results, writable_folder
from fbmc_lib.sweeps import SweepResult
from fbmc_lib.sweeps.levels import level_of

_MAT_HEADER = b"MATLAB 5.0 MAT-file, written by fbmc_lib".ljust(116)  # SciPy's holds the date


def json_text(sweep: SweepResult) -> str:
    """One object of strict JSON, or an array of them for several schemes."""
    level = level_of(sweep.plan.metric, sweep.plan.scenario)
    objects = []
    for run in sweep.runs:
        values = result_to_dict(run.result) | {"level": level.meaning}
        if "lead" in run.rows[0]:
            values["lead"] = [row["lead"] for row in run.rows]
            values["lead_stderr"] = [row["lead_stderr"] for row in run.rows]
            values["power_db"] = run.rows[0]["power_db"]
        objects.append(values)
    return json.dumps(objects if len(objects) > 1 else objects[0], allow_nan=False)


def export_paths(names: Sequence[str]) -> list[Path]:
    """The files to write, checked before the work starts."""
    paths = [Path(name).expanduser() for name in names]
    for path in paths:
        if path.suffix.lower() not in (".csv", ".mat"):
            raise InputError(f"--out takes a file that ends in .csv or .mat, not {str(path)!r}")
    for path in paths:
        writable_folder(path.parent)
    return paths


def export(sweep: SweepResult, paths: Sequence[Path]) -> None:
    """Write each file in the format of its suffix."""
    contents = {}
    for path in paths:
        is_csv = path.suffix.lower() == ".csv"
        contents[path] = csv_bytes(sweep.rows) if is_csv else _mat_bytes(sweep)
    save_results(contents)


def _mat_bytes(sweep: SweepResult) -> bytes:
    """The CSV's columns as (schemes, levels) arrays, so that ``plot(snr_db, rate)`` works."""
    from scipy.io import savemat

    plan = sweep.plan
    variables: dict[str, Any] = {}
    for name in dict.fromkeys(name for row in sweep.rows for name in row):
        cells = np.array([row.get(name) for row in sweep.rows], dtype=object)
        cells = cells.reshape(len(plan.schemes), -1)
        if name == "seed" or any(isinstance(cell, str) for cell in cells.flat):
            variables[name] = _texts(cells)  # a seed may not fit a double
        else:
            variables[name] = cells.astype(float)
    level = level_of(plan.metric, plan.scenario).column
    variables[level] = variables[level][:1]
    variables["scenario"] = json.dumps(scenario_to_dict(plan.scenario))
    buffer = io.BytesIO()
    savemat(buffer, variables)
    return _MAT_HEADER + buffer.getvalue()[len(_MAT_HEADER) :]


def _texts(cells: np.ndarray) -> np.ndarray:
    """A cell array of text: one column, unless the text differs from level to level."""
    if (cells == cells[:, :1]).all():
        cells = cells[:, :1]
    texts = [["" if cell is None else str(cell) for cell in row] for row in cells]
    return np.array(texts, dtype=object)
