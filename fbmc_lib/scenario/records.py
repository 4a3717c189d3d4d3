"""A scenario as plain data, so that a stored result can be repeated without its input files."""

import json
from collections.abc import Mapping
from dataclasses import asdict, fields
from typing import Any

from fbmc_lib.errors import InputError
from fbmc_lib.scenario.measurements import DelayProfile, Layout
from fbmc_lib.scenario.parameters import Scenario
from fbmc_lib.scenario.paths import Paths
from fbmc_lib.scenario.prototypes import Prototype
from fbmc_lib.scenario.words import quietly


def scenario_to_dict(scenario: Scenario) -> dict[str, Any]:
    """Every key, ready for JSON, with the numbers of a layout or a custom profile written out."""
    return json.loads(json.dumps(asdict(scenario), default=Paths.to_record))  # tuples become lists


def scenario_from_dict(record: Mapping[str, Any]) -> Scenario:
    """The inverse of ``scenario_to_dict``; it opens no file. A missing key takes its default.

    >>> scenario_from_dict(scenario_to_dict(Scenario(aps=3))) == Scenario(aps=3)
    True
    """
    if not isinstance(record, Mapping):
        raise InputError(f"a stored scenario should map keys to values, not be {record!r:.60}")
    values = {str(key): value for key, value in record.items()}
    for key, kind in (("layout", Layout), ("channel", DelayProfile), ("prototype", Prototype)):
        if isinstance(values.get(key), Mapping):
            try:
                with quietly():  # it was checked when it was first read
                    values[key] = kind(**values[key])
            except TypeError:
                parts = ", ".join(part.name for part in fields(kind))
                raise InputError(f"a stored {key} should have the keys {parts}") from None
    if isinstance(values.get("paths"), Mapping):
        values["paths"] = Paths.from_record(values["paths"])
    return Scenario().replace(**values)
