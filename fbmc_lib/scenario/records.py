"""A scenario as plain data, so that a stored result can be repeated without its input files."""

import json
from collections.abc import Mapping
from dataclasses import asdict, fields
from typing import Any

from fbmc_lib.errors import InputError
from fbmc_lib.notes import Doubt
from fbmc_lib.scenario.measurements import DelayProfile, Layout
from fbmc_lib.scenario.parameters import SCENARIO_KEYS, Scenario
from fbmc_lib.scenario.paths import Paths
from fbmc_lib.scenario.prototypes import Prototype
from fbmc_lib.scenario.values import checked

_TABLES = {"layout": Layout, "channel": DelayProfile, "prototype": Prototype, "paths": Paths}


def scenario_to_dict(scenario: Scenario) -> dict[str, Any]:
    """Every key, ready for JSON, with the numbers of a layout or a custom profile written out."""
    values = {key: getattr(scenario, key) for key in SCENARIO_KEYS}
    return json.loads(json.dumps(values, default=written_out))  # tuples become lists


def scenario_from_dict(record: Mapping[str, Any]) -> Scenario:
    """The inverse of ``scenario_to_dict``; it opens no file. A missing key takes its default.

    >>> scenario_from_dict(scenario_to_dict(Scenario(aps=3))) == Scenario(aps=3)
    True
    """
    if not isinstance(record, Mapping):
        raise InputError(f"a stored scenario should map keys to values, not be {record!r:.60}")
    values = {str(key): value for key, value in record.items()}
    for key in _TABLES:
        if isinstance(values.get(key), Mapping):
            values[key] = _read_back(key, dict(values[key]))
    return Scenario().replace(**values)


def written_out(table: Layout | DelayProfile | Prototype | Paths) -> dict[str, Any]:
    """A value as ``json.dumps`` takes it, with any notes that its numbers alone would not give."""
    record = table.to_record() if isinstance(table, Paths) else asdict(table)
    if table.notes != tuple(table.own_notes()):
        record["notes"] = [["doubt" if isinstance(n, Doubt) else "note", n] for n in table.notes]
    return record


def _read_back(key: str, record: dict[str, Any]) -> Any:
    notes = record.pop("notes", None)
    kind: Any = _TABLES[key]
    if kind is Paths:
        table = Paths.from_record(record)
    else:
        try:
            table = kind(**record)
        except TypeError:
            parts = ", ".join(part.name for part in fields(kind))
            raise InputError(f"a stored {key} should have the keys {parts}") from None
    if notes is None:
        return table
    pairs = checked(f"the notes of a stored {key}", notes, list[tuple[str, str]])
    return table.with_notes(Doubt(text) if label == "doubt" else text for label, text in pairs)
