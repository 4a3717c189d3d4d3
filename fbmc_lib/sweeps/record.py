"""A sweep as one JSON object, from which it can be repeated with no other file."""

import json
import platform
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pydantic import BaseModel, Field, ValidationError

from fbmc_lib import __version__
from fbmc_lib.errors import InputError
from fbmc_lib.own_code import LAWS, name_of
from fbmc_lib.precoding.schemes import BUILT_IN, Scheme, as_scheme
from fbmc_lib.reading.opening import place, read_bytes
from fbmc_lib.reading.text import decoded
from fbmc_lib.running.fingerprint import code_fingerprint
from fbmc_lib.scenario import scenario_from_dict, scenario_to_dict
from fbmc_lib.scenario.paths import Paths
from fbmc_lib.scenario.values import Whole, checked
from fbmc_lib.sweeps.grid_checks import require_size
from fbmc_lib.sweeps.levels import level_of
from fbmc_lib.sweeps.plan import MAX_GRID_POINTS, SweepPlan, plan_sweep

FORMAT = "fbmc-sweep"
FORMAT_VERSION = 1
MAX_RECORD_BYTES = 200_000_000
_PACKAGES = ("numpy", "scipy", "joblib", "pydantic", "matplotlib")


class Record(BaseModel, strict=True):
    """The fields of a record. A release that changes their meaning raises ``FORMAT_VERSION``."""

    format: str
    format_version: int = Field(ge=1)
    versions: dict[str, str]
    metric: str
    schemes: list[str]
    seed: int
    options: dict[str, Any]
    scenario: dict[str, Any]
    grid: dict[str, list[Any]]
    results: list[dict[str, str | float | bool | int | None]]


def package_versions() -> dict[str, str]:
    """What computed the numbers. ``fbmc_lib_code`` is a hash of the numerical source."""
    own = {"fbmc_lib": __version__, "fbmc_lib_code": code_fingerprint()}
    return own | {"python": platform.python_version()} | {name: version(name) for name in _PACKAGES}


def to_record(plan: SweepPlan, rows: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """The record of a finished sweep, as strict JSON values."""
    # The values used are written out, so that a later release's defaults cannot change a repeat.
    options: dict[str, Any] = {}
    level = level_of(plan.metric, plan.scenario)
    for name, given in plan.options.items():
        if name in LAWS:
            options |= {} if given is None else {name: name_of(given)}
        elif name == level.option:
            first_run = rows[: len(rows) // plan.run_count]
            options[name] = [row[name] for row in first_run] if level.chosen else None
        elif name not in ("cp", "guide_drops") and len({row[name] for row in rows}) == 1:
            options[name] = rows[0][name]
        elif given is None or (name == "cp" and str(given).strip().lower() == "ber"):
            options[name] = given
        else:  # the best CP differs between points, and so may the drops and the draws
            options[name] = checked(name, given, Whole)
    record = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "versions": package_versions(),
        "metric": plan.metric,
        "schemes": plan.schemes,
        "seed": options.pop("seed"),
        "options": options,
        "scenario": scenario_to_dict(plan.scenario),
        "grid": plan.grid,
        "results": rows,
    }
    return json.loads(json.dumps(record, default=_written_out))


def _written_out(table: Any) -> dict[str, Any]:
    return table.to_record() if isinstance(table, Paths) else asdict(table)


def read_record(
    path: str | Path,
    schemes: Iterable[str | Scheme] = (),
    fading: Callable[..., Any] | None = None,
    path_loss: Callable[..., Any] | None = None,
) -> tuple[SweepPlan, Record]:
    """The checked plan of a record, and the record. No other file is opened, and no code is run.

    It holds only the names of a reader's ``schemes``, ``fading`` and ``path_loss``, so these are
    supplied.
    """
    path = Path(path).expanduser()
    record = _parsed(path)
    try:
        require_size(record.grid, MAX_GRID_POINTS)  # before a scenario is built for each value
        scenario = scenario_from_dict(record.scenario)
        stored = record.scenario | {"paths": scenario.paths}  # unpacked once
        grid = {
            key: tuple(getattr(scenario_from_dict(stored | {key: v}), key) for v in values)
            for key, values in record.grid.items()
        }
        options = record.options | {"seed": record.seed, "fading": fading, "path_loss": path_loss}
        for law in LAWS:
            _require_same_law(law, record.options.get(law), options[law])
        return plan_sweep(
            scenario, grid, record.metric, _supplied(record, schemes), options
        ), record
    except InputError as error:
        raise InputError(f"{path}: this record cannot be repeated: {error}") from None


def _require_same_law(law: str, name: object, given: object) -> None:
    if name is None and given is not None:
        raise InputError(f"it has no {law} of your own; leave that out")
    if name is not None and given is None:
        raise InputError(
            f"it used the {law} {name!r:.60}, and a record holds no code; supply it again, with "
            f"--{law.replace('_', '-')} FILE.py:NAME or with {law}= in Python"
        )


def _supplied(record: Record, schemes: Iterable[str | Scheme]) -> list[Scheme]:
    given: dict[str, Scheme] = {}
    for scheme in map(as_scheme, schemes):
        if scheme.name not in record.schemes:
            raise InputError(f"it has no scheme {scheme.name}, only {', '.join(record.schemes)}")
        if given.setdefault(scheme.name, scheme) != scheme:
            raise InputError(f"two of the schemes given are called {scheme.name}")
    known = BUILT_IN | given
    if missing := [name for name in record.schemes if name not in known]:
        raise InputError(
            f"scheme {missing[0]!r:.60} is not built in, and a record holds no code; supply it "
            "again, with --scheme FILE.py:NAME or with scheme= in Python"
        )
    return [known[name] for name in record.schemes]


def _parsed(path: Path) -> Record:
    data, advice = read_bytes(path, MAX_RECORD_BYTES), "give the sweep.json that a sweep wrote"
    text, _ = decoded(path, data)
    del data
    try:
        stored = json.loads(text)
    except (ValueError, RecursionError) as error:
        where = place(path, getattr(error, "lineno", 1))
        raise InputError(f"{where}: damaged, or not JSON; {advice}") from None
    if not isinstance(stored, dict) or stored.get("format") != FORMAT:
        raise InputError(f"{path}: this is not the record of a sweep; {advice}")
    if isinstance(found := stored.get("format_version"), int) and found > FORMAT_VERSION:
        raise InputError(
            f"{path}: the record has format version {found}, and fbmc {__version__} reads up to "
            f"{FORMAT_VERSION}; install a newer fbmc_lib"
        )
    try:
        return Record.model_validate(stored)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(
            f"{path}: the record is damaged at {first['loc'][0]!r} ({first['msg'].lower()})"
        ) from None
