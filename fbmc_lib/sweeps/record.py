"""A sweep as one JSON object, from which it can be repeated with no other file."""

import json
import platform
from collections.abc import Callable, Iterable
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pydantic import BaseModel, Field, ValidationError

from fbmc_lib import __version__
from fbmc_lib.errors import InputError
from fbmc_lib.own_code import LAWS, name_of
from fbmc_lib.precoding.schemes import NAMED, Scheme, as_scheme
from fbmc_lib.reading.opening import place, read_text
from fbmc_lib.running.fingerprint import code_fingerprint
from fbmc_lib.scenario import Scenario, scenario_from_dict, scenario_to_dict
from fbmc_lib.scenario.records import written_out
from fbmc_lib.scenario.values import Whole, checked
from fbmc_lib.sweeps.grid import Grid, require_size
from fbmc_lib.sweeps.levels import level_of
from fbmc_lib.sweeps.plan import SweepPlan, plan_sweep
from fbmc_lib.sweeps.results import SweepResult

FORMAT = "fbmc-sweep"
FORMAT_VERSION = 1
MAX_RECORD_BYTES = 200_000_000
_PACKAGES = ("numpy", "scipy", "joblib", "pydantic", "matplotlib")
_GUIDED_WHERE_POSSIBLE = "auto"
"""A BER's ``guide_drops``, if it was left to its default. In a record, null means none."""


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
    sources: dict[str, str] = {}
    notes: list[str] | None = None  # the first releases wrote none


def package_versions() -> dict[str, str]:
    """What computed the numbers. ``fbmc_lib_code`` is a hash of the numerical source."""
    own = {"fbmc_lib": __version__, "fbmc_lib_code": code_fingerprint()}
    return own | {"python": platform.python_version()} | {name: version(name) for name in _PACKAGES}


def record_bytes(sweep: SweepResult) -> bytes:
    """The record of a finished sweep, as strict JSON."""
    plan = sweep.plan
    options = _options_used(sweep)
    record = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "versions": package_versions(),
        "metric": plan.metric,
        "schemes": plan.schemes,
        "seed": options.pop("seed"),
        "options": options,
        "sources": plan.sources,
        "scenario": scenario_to_dict(plan.scenario),
        "grid": plan.grid,
        "notes": sweep.notes,
        "results": sweep.rows,
    }
    return json.dumps(record, indent=1, allow_nan=False, default=written_out).encode() + b"\n"


def _options_used(sweep: SweepResult) -> dict[str, Any]:
    """The values are written out, so that a later release's defaults cannot change a repeat."""
    plan = sweep.plan
    level = level_of(plan.metric, plan.scenario)
    options: dict[str, Any] = {}
    for name, given in plan.options.items():
        if name in LAWS:
            if given is not None:
                options[name] = name_of(given)
        elif name == level.option:
            options[name] = getattr(sweep.results[0], name).tolist() if level.chosen else None
        elif name == "cp":  # the best one differs from level to level
            options[name] = _as_given(name, given)
        else:  # the default drops, draws and guide can differ from point to point
            used = {getattr(result, name) for result in sweep.results}
            options[name] = used.pop() if len(used) == 1 else _as_given(name, given)
    if plan.metric == "ber":
        given = plan.options.get("guide_drops")
        if not any(result.guide_drops for result in sweep.results):
            options["guide_drops"] = 0
        elif given is None:
            options["guide_drops"] = _GUIDED_WHERE_POSSIBLE
    return options


def _as_given(name: str, given: Any) -> int | str | None:
    return given if given is None or isinstance(given, str) else checked(name, given, Whole)


def read_record(
    path: str | Path,
    schemes: Iterable[str | Scheme] = (),
    fading: Callable[..., Any] | None = None,
    path_loss: Callable[..., Any] | None = None,
) -> tuple[SweepPlan, Record]:
    """The plan of a record, and the record. No other file is opened, and none of its text is run.

    It holds only the names of a reader's ``schemes``, ``fading`` and ``path_loss``, so these are
    supplied.
    """
    path = Path(path).expanduser()
    record = _parsed(path)
    try:
        scenario, grid = _stored_grid(record)
        options = _stored_options(record) | {"fading": fading, "path_loss": path_loss}
        for law in LAWS:
            _require_same_law(law, record.options.get(law), options[law])
        plan = plan_sweep(scenario, grid, record.metric, _supplied(record, schemes), options)
    except InputError as error:
        raise InputError(f"{path}: this record cannot be repeated: {error}") from None
    return plan, record


def _stored_grid(record: Record) -> tuple[Scenario, Grid]:
    require_size(record.grid)  # before a scenario is built for each value
    stored = {"as_given": True} | record.scenario  # a release without that key refused no doubt
    scenario = scenario_from_dict(stored)
    stored["paths"] = scenario.paths  # so that they are unpacked once
    grid = {
        key: tuple(getattr(scenario_from_dict(stored | {key: value}), key) for value in values)
        for key, values in record.grid.items()
    }
    return scenario, grid


def _stored_options(record: Record) -> dict[str, Any]:
    options = record.options | {"seed": record.seed}
    if record.metric == "ber":
        guide = options.get("guide_drops") or 0
        options["guide_drops"] = None if guide == _GUIDED_WHERE_POSSIBLE else guide
    return options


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
    known = NAMED | given
    for name in record.schemes:
        if name not in known:
            raise InputError(
                f"scheme {name!r:.60} is not built in, and a record holds no code; supply it "
                "again, with --scheme FILE.py:NAME or with scheme= in Python"
            )
    return [known[name] for name in record.schemes]


def _parsed(path: Path) -> Record:
    advice = "give the sweep.json that a sweep wrote"
    text = read_text(path, MAX_RECORD_BYTES)
    try:
        stored = json.loads(text)
    except (ValueError, RecursionError) as error:
        where = place(path, getattr(error, "lineno", 1))
        raise InputError(f"{where}: damaged, or not JSON; {advice}") from None
    if not isinstance(stored, dict) or stored.get("format") != FORMAT:
        raise InputError(f"{path}: this is not the record of a sweep; {advice}")
    found = stored.get("format_version")
    if isinstance(found, int) and found > FORMAT_VERSION:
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
