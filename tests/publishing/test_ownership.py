"""The rule for result files. Each command's own tests show that it keeps to it."""

import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Barrier

import pytest

from fbmc_lib.errors import FbmcWarning, InputError, RunError
from fbmc_lib.publishing.outputs import writable_folder
from fbmc_lib.publishing.ownership import claim, deliver

pytestmark = pytest.mark.filterwarnings("error")


def visible(folder):
    return {path.name: path.read_bytes() for path in folder.glob("[!.]*")}


def test_a_kept_file_is_never_replaced_by_the_next_one(tmp_path):
    for text in (b"first", b"second"):
        (tmp_path / "a.csv").write_bytes(text)
        with pytest.warns(FbmcWarning, match="kept as"):
            deliver({tmp_path / "a.csv": b"new"})
    assert visible(tmp_path) == {
        "a.csv": b"new",
        "a.kept-1.csv": b"first",
        "a.kept-2.csv": b"second",
    }


def test_an_empty_or_equal_file_needs_no_keeping_and_a_folder_may_move(tmp_path):
    folder = writable_folder(tmp_path / "here")
    (folder / "a").write_bytes(b"")
    (folder / "b").write_bytes(b"new")
    deliver({folder / "a": b"new", folder / "b": b"new"})
    folder = folder.rename(tmp_path / "there")
    deliver({folder / "a": b"newer"})
    deliver({folder / "b": b"newer"})
    assert visible(folder) == {"a": b"newer", "b": b"newer"}


@pytest.mark.parametrize("damage", [b"", b"[1]", b"\xff", b'{"a": 1}'])
def test_a_damaged_ledger_proves_nothing(tmp_path, damage):
    deliver({tmp_path / "a": b"old"})
    (tmp_path / ".fbmc-results").write_bytes(damage)
    with pytest.warns(FbmcWarning):
        deliver({tmp_path / "a": b"new"})
    assert visible(tmp_path) == {"a": b"new", "a.kept-1": b"old"}


def test_a_failed_save_gives_a_kept_file_its_name_back(tmp_path, monkeypatch):
    def unreliable(path, target):
        if path.suffix == ".tmp":
            raise PermissionError
        return os.replace(path, target)

    (tmp_path / "a").write_bytes(b"mine")
    monkeypatch.setattr(Path, "replace", unreliable)
    with pytest.raises(RunError, match="could not save"):
        deliver({tmp_path / "a": b"new"})
    assert visible(tmp_path) == {"a": b"mine"}


def test_what_changes_during_the_work_is_safe_too(tmp_path):
    path = tmp_path / "a"
    claimed = claim([path])
    path.write_bytes(b"mine")
    path.chmod(0o444)
    with pytest.raises(InputError, match="read-only"):
        deliver({path: b"new"}, claimed)
    path.chmod(0o644)
    with pytest.warns(FbmcWarning):
        deliver({path: b"new"}, claimed)
    assert visible(tmp_path) == {"a": b"new", "a.kept-1": b"mine"}


def test_a_rerun_that_changed_no_byte_still_overtakes_another_run(tmp_path):
    path = tmp_path / "a"
    deliver({path: b"first"})
    os.utime(path, (0, 0))  # long ago
    rerun, other = claim([path]), claim([path])
    deliver({path: b"first"}, rerun)
    with pytest.raises(RunError, match="another run has written"):
        deliver({path: b"other"}, other)
    assert visible(tmp_path) == {"a": b"first", "a.kept-1": b"other"}


def test_a_file_is_not_kept_under_the_name_of_a_new_result(tmp_path):
    (tmp_path / "a").write_bytes(b"mine")
    with pytest.warns(FbmcWarning, match="kept as"):
        deliver({tmp_path / "a": b"new", tmp_path / "a.kept-1": b"new"})
    assert visible(tmp_path) == {"a": b"new", "a.kept-1": b"new", "a.kept-2": b"mine"}


def test_a_folder_in_the_way_is_refused(tmp_path):
    with pytest.raises(InputError, match="not a file"):
        claim([tmp_path])


@pytest.mark.skipif(os.name != "posix", reason="needs a lock on a folder")
def test_of_runs_that_save_at_the_same_instant_one_succeeds_and_none_is_lost(tmp_path):
    claimed, together = claim([tmp_path / "a"]), Barrier(4)

    def save(data):
        together.wait()
        deliver({tmp_path / "a": data}, claimed)

    with ThreadPoolExecutor(4) as pool:
        runs = {data: pool.submit(save, data) for data in (b"1", b"2", b"3", b"4")}
    assert [data for data, run in runs.items() if not run.exception()] == [visible(tmp_path)["a"]]
    assert sorted(visible(tmp_path).values()) == list(runs)


def test_a_folder_that_denies_writing_as_on_windows_is_tried_once(tmp_path, monkeypatch):
    tries = []

    def denied(*_):
        tries.append(1)
        assert len(tries) == 1
        raise PermissionError(13, "Access is denied")

    with monkeypatch.context() as patch, pytest.raises(RunError, match="Access is denied"):
        patch.setattr(os, "open", denied)
        writable_folder(tmp_path)


def test_a_rerun_clears_what_a_killed_run_left_and_nothing_else(tmp_path):
    left = [".a.csv.0123abcd.tmp", ".a.csv.89abcdef.old", "..fbmc-results.0123abcd.tmp"]
    others = [".b.csv.0123abcd.tmp", ".a.csv.mine.tmp"]
    for name in left + others:
        (tmp_path / name).write_text("half")
    deliver({tmp_path / "a.csv": b"new"})
    assert {path.name for path in tmp_path.iterdir()} == {"a.csv", ".fbmc-results", *others}


@pytest.mark.skipif(os.name != "posix", reason="needs modes and links")
@pytest.mark.parametrize("names", ["a", "ab"])
def test_a_replaced_file_keeps_its_mode_and_a_link_is_written_through(tmp_path, names):
    out, elsewhere = writable_folder(tmp_path / "out"), writable_folder(tmp_path / "elsewhere")
    (out / "a").symlink_to("../elsewhere/target")  # which is not there yet
    deliver({out / name: b"first" for name in names})
    (elsewhere / "target").chmod(0o640)
    deliver({out / name: b"second" for name in names})
    assert (out / "a").is_symlink() and visible(elsewhere) == {"target": b"second"}
    assert (elsewhere / "target").stat().st_mode & 0o777 == 0o640

    (elsewhere / "target").write_bytes(b"mine")
    with pytest.warns(FbmcWarning, match="target.kept-1"):
        deliver({out / name: b"third" for name in names})
    assert (out / "a").is_symlink()
    assert visible(elsewhere) == {"target": b"third", "target.kept-1": b"mine"}
