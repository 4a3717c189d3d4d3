import csv

import pytest

from fbmc_lib.storage import csv_bytes, write_files


def test_text_cannot_become_a_formula_and_numbers_stay_numbers():
    rows = [{"name": '=SUM("a,b")', "snr_db": -10.0, "cp": None}]
    (read,) = csv.DictReader(csv_bytes(rows).decode().splitlines())
    assert read == {"name": '\'=SUM("a,b")', "snr_db": "-10.0", "cp": ""}


def test_a_failed_write_leaves_every_earlier_file(tmp_path):
    kept = tmp_path / "kept.csv"
    kept.write_text("old")
    with pytest.raises(OSError):
        write_files({kept: b"new", kept / "impossible": b"new"})
    assert kept.read_text() == "old"
    assert list(tmp_path.iterdir()) == [kept]
