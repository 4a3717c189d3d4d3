"""A record is refused unparsed if no sweep can have written it, and never for its size alone."""

import json
import tracemalloc
from dataclasses import asdict
from pathlib import Path

import pytest

from fbmc_lib.errors import InputError
from fbmc_lib.reading.record_size import has_more_parts
from fbmc_lib.scenario import DelayProfile, Layout, Prototype
from fbmc_lib.sweeps.plan import MAX_GRID_POINTS, MAX_ROWS
from fbmc_lib.sweeps.record import _MAX_PARTS, read_record

RECORD = json.loads((Path(__file__).parents[1] / "data" / "sweep-record-v1.json").read_bytes())


def parts(value, indent=None, encoding="utf-8"):
    data = json.dumps(value, indent=indent).encode(encoding)
    return next(limit for limit in range(1000) if not has_more_parts(data, limit))


@pytest.mark.parametrize("item", ["{}", "[]", "0.5"])
def test_an_overfull_record_is_refused_before_it_is_parsed(tmp_path, item):
    text = json.dumps(RECORD | {"results": "?"}).replace('"?"', f"[{f'{item},' * 300_000}0]")
    (path := tmp_path / "sweep.json").write_text(text)
    with pytest.raises(InputError, match="more than a sweep can, whose limits are 100,000 rows"):
        read_record(path)


def test_counting_takes_no_memory():
    data = b"[" + b"{}," * 20_000
    tracemalloc.start()
    try:
        assert has_more_parts(data, 10_000)
        assert tracemalloc.get_traced_memory()[1] < len(data)
    finally:
        tracemalloc.stop()


def test_an_overfull_grid_is_refused_before_its_values_are_read(tmp_path):
    (path := tmp_path / "sweep.json").write_text(json.dumps(RECORD | {"grid": {"aps": [0] * 1001}}))
    with pytest.raises(InputError, match="1001 points, past the limit"):
        read_record(path)


@pytest.mark.parametrize(("indent", "encoding"), [(1, "utf-8"), (None, "utf-8"), (None, "utf-16")])
def test_the_largest_sweep_is_within_the_limit(indent, encoding):
    name = 'a "name", with [{ and \\'
    points = [(10.0 * n, -1e-7) for n in range(4096)]
    tables = [
        Layout(points, points[:256], name, [30] * 4096, [1.5] * 256),
        DelayProfile(range(5000), [-3] * 5000, name),
        Prototype((-1e-5,) * (8 * 16384 + 1), name),
    ]
    per_value = max(parts(asdict(table), indent, encoding) for table in tables) + 1
    rows = [RECORD["results"][0] | {"scheme": name}] * 50
    assert parts({"results": rows, "schemes": [name] * 50}, indent, encoding) <= 2 * 50 + 6
    rest = parts(RECORD, indent, encoding) + 1000  # and a comma after each level
    assert 2 * MAX_ROWS + per_value * (MAX_GRID_POINTS + 100) + rest < _MAX_PARTS
