import csv
import itertools
import os
import stat
from pathlib import Path

import pytest

from fbmc_lib import FbmcWarning, InputError, RunError
from fbmc_lib.storage import csv_bytes, save_results, writable_folder, write_files

posix = pytest.mark.skipif(os.name != "posix", reason="needs modes and symbolic links")


def held(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_text_cannot_become_a_formula_and_numbers_stay_numbers():
    rows = [{"name": '=SUM("a,b")', "snr_db": -10.0, "cp": None}]
    (read,) = csv.DictReader(csv_bytes(rows).decode().splitlines())
    assert read == {"name": '\'=SUM("a,b")', "snr_db": "-10.0", "cp": ""}


def test_what_differs_is_kept_under_one_number_and_named(tmp_path):
    before = {"a.csv": b"old", "a.json": b"older", "a.png": b"same", "a.kept-1.png": b"mine"}
    write_files({tmp_path / name: data for name, data in before.items()})
    new = {"a.csv": b"new", "a.json": b"new", "a.png": b"same"}
    with pytest.warns(FbmcWarning, match=r"kept as \S+a.kept-2.csv, \S+a.kept-2.json$"):
        save_results({tmp_path / name: data for name, data in new.items()})
    kept = {"a.kept-1.png": b"mine", "a.kept-2.csv": b"old", "a.kept-2.json": b"older"}
    assert held(tmp_path) == new | kept


@pytest.mark.filterwarnings("error")
def test_the_same_results_leave_no_copy(tmp_path):
    for _ in range(2):
        save_results({tmp_path / "a.csv": b"same"})
    assert held(tmp_path) == {"a.csv": b"same"}


@pytest.mark.parametrize(("write", "error"), [(write_files, OSError), (save_results, RunError)])
def test_a_failed_write_leaves_every_earlier_file(tmp_path, write, error):
    earlier = tmp_path / "a.csv"
    earlier.write_text("old")
    with pytest.raises(error):
        write({earlier: b"new", earlier / "impossible": b"new"})
    assert held(tmp_path) == {"a.csv": b"old"}


@pytest.mark.parametrize("failing", range(4))
def test_a_stop_between_renames_loses_nothing_and_mixes_no_runs(tmp_path, monkeypatch, failing):
    paths = [tmp_path / "a.csv", tmp_path / "a.json"]
    write_files(dict.fromkeys(paths, b"old"))
    replace, calls = Path.replace, itertools.count()

    def interrupted(path, target):
        if next(calls) == failing:
            raise KeyboardInterrupt
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        save_results(dict.fromkeys(paths, b"new"))
    assert list(held(tmp_path).values()).count(b"old") == 2
    assert len({path.read_bytes() for path in paths if path.exists()}) <= 1
    assert not list(tmp_path.glob(".*"))


def test_a_folder_in_the_way_stays(tmp_path):
    (tmp_path / "b").mkdir()
    with pytest.raises(RunError, match="b is not a file"):
        save_results({tmp_path / name: b"new" for name in "ab"})
    assert list(tmp_path.iterdir()) == [tmp_path / "b"]


@posix
def test_a_private_file_stays_private_and_a_link_is_written_through(tmp_path):
    target, link = tmp_path / "a.csv", tmp_path / "link.csv"
    target.write_text("old")
    target.chmod(0o600)
    link.symlink_to(target)
    with pytest.warns(FbmcWarning, match="a.kept-1.csv"):
        save_results({link: b"new"})
    assert link.is_symlink() and target.read_text() == "new"
    assert stat.S_IMODE(target.stat().st_mode) == 0o600


def test_a_folder_is_made_and_left_empty_or_refused(tmp_path):
    assert not list(writable_folder(tmp_path / "new" / "deep").iterdir())
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot write into the folder"):
        writable_folder(tmp_path / "file")
