"""Saving what ``fbmc rate`` and ``fbmc ber`` find, for a spreadsheet or for MATLAB."""

import io
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fbmc_lib.errors import InputError
from fbmc_lib.experiments.results import BerResult, RateResult
from fbmc_lib.scenario import scenario_to_dict
from fbmc_lib.storage import csv_bytes, save_results, writable_folder
from fbmc_lib.sweeps.levels import level_of, rows_of

_MAT_HEADER = b"MATLAB 5.0 MAT-file, written by fbmc_lib".ljust(116)  # SciPy's holds the date


def export_paths(names: Sequence[str]) -> list[Path]:
    """The files to write, checked before the work starts."""
    paths = [Path(name).expanduser() for name in names]
    for path in paths:
        if path.suffix.lower() not in (".csv", ".mat"):
            raise InputError(f"--out takes a file that ends in .csv or .mat, not {str(path)!r}")
    for path in paths:
        writable_folder(path.parent)
    return paths


def export(metric: str, results: Sequence[RateResult | BerResult], paths: list[Path]) -> None:
    """Write each file in the format of its suffix."""
    rows = [row for result in results for row in rows_of(metric, result)]
    contents = {
        path: csv_bytes(rows) if path.suffix.lower() == ".csv" else _mat_bytes(metric, results)
        for path in paths
    }
    save_results(contents)


def _mat_bytes(metric: str, results: Sequence[RateResult | BerResult]) -> bytes:
    """The CSV's columns as (schemes, levels) arrays, so that ``plot(snr_db, rate)`` works."""
    from scipy.io import savemat

    curves = [rows_of(metric, result) for result in results]
    variables: dict[str, Any] = {}
    for name, first in curves[0][0].items():
        if isinstance(first, str) or name == "seed":  # a seed may not fit a double
            variables[name] = np.array([[str(curve[0][name])] for curve in curves], dtype=object)
        else:
            variables[name] = np.array([[row[name] for row in curve] for curve in curves], float)
    scenario = results[0].scenario
    level = level_of(metric, scenario).column
    variables |= {level: variables[level][:1], "scenario": json.dumps(scenario_to_dict(scenario))}
    buffer = io.BytesIO()
    savemat(buffer, variables)
    return _MAT_HEADER + buffer.getvalue()[len(_MAT_HEADER) :]
