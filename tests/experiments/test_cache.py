"""The cache and the workers give the numbers that this program would compute, or none."""

import os
import shutil
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import fbmc_lib
from fbmc_lib.channel import multipath
from fbmc_lib.experiments.statistics import Tally
from fbmc_lib.running import cache, fingerprint, workers
from fbmc_lib.running.runner import FRESH_PROCESS, Execution, run_chunks

CACHED = Execution(cache=True)
computed = []


def total(values, index):
    computed.append(index)
    return {"a sum": Tally.of(np.array([np.sum(values) + index])), "x": Tally.of(np.eye(2))}


def run(values=1.0, execution=CACHED, count=3):
    """The sums, and the chunks that had to be computed for them."""
    computed.clear()
    chunks = run_chunks(partial(total, values), count, execution, "")
    return [float(chunk["a sum"].mean) for chunk in chunks], computed.copy()


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("FBMC_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.delenv(FRESH_PROCESS, raising=False)
    return tmp_path / "cache"


def test_the_cache_is_off_unless_asked_for(folder):
    assert run(execution=Execution()) == ([1, 2, 3], [0, 1, 2])
    assert not folder.exists()
    run()
    assert run() == ([1, 2, 3], [])
    assert run(execution=Execution()) == ([1, 2, 3], [0, 1, 2])


def test_a_stopped_run_computes_only_what_is_missing():
    chunks = run_chunks(partial(total, 1.0), 3, CACHED, "")
    next(chunks)
    chunks.close()
    assert run() == ([1, 2, 3], [1, 2])


def test_the_command_does_not_read_what_python_stored(monkeypatch):
    run()
    monkeypatch.setenv(FRESH_PROCESS, "1")
    assert run() == ([1, 2, 3], [0, 1, 2])
    assert run() == ([1, 2, 3], [])


def test_long_arrays_key_the_cache_in_full():
    for middle in (1.0, 1 + 1e-12):
        values = np.insert(np.zeros(2000), 1000, middle)
        assert run(values, count=1) == ([middle], [0])


def test_no_damage_to_a_file_gives_other_numbers(folder):
    tallies = total(np.pi, 0)
    cache.store(folder, 0, tallies)
    (path,) = folder.iterdir()
    whole = path.read_bytes()
    expected = repr(cache.load(folder, 0))
    assert cache.load(folder, 0)["a sum"].mean == np.pi

    for place in range(len(whole)):
        path.write_bytes(whole[:place])
        assert cache.load(folder, 0) is None
        flipped = bytearray(whole)
        flipped[place] ^= 1 << place % 8
        path.write_bytes(flipped)
        assert repr(cache.load(folder, 0)) in ("None", expected)  # a date, say, does not matter


def test_a_damaged_chunk_is_computed_and_stored_again(folder):
    run()
    (path,) = folder.glob("*/*/1.npz")
    path.write_bytes(path.read_bytes()[:100])
    assert run() == ([1, 2, 3], [1])
    assert run() == ([1, 2, 3], [])


def test_clearing_takes_only_the_files_of_the_cache(folder):
    run()
    stale = folder / ("0" * 16) / ("0" * 32) / "0.chunk"
    mine = folder / "my" / "own" / "0.npz"
    for path in (stale, mine):
        path.parent.mkdir(parents=True)
        path.write_text("12345")
    assert cache.clear(only_stale=True) == 5 and len(cache.sizes()) == 3
    cache.clear()
    assert [path for path in folder.rglob("*") if path.is_file()] == [mine]


def test_a_worker_with_other_code_is_refused(monkeypatch):
    assert run(execution=Execution(jobs=2)) == ([1, 2, 3], [])
    monkeypatch.setattr(workers, "code_fingerprint", lambda: "another")
    with pytest.raises(fbmc_lib.RunError, match="a worker has another version"):
        run(execution=Execution(jobs=2))


def test_the_fingerprint_reads_the_numerical_modules_only(tmp_path, monkeypatch):
    read_anew = fingerprint.code_fingerprint.__wrapped__
    before = read_anew()
    library = shutil.copytree(Path(fbmc_lib.__file__).parent, tmp_path / "fbmc_lib")
    monkeypatch.setattr(fingerprint, "_PACKAGE", library)
    folder = library / "analysis"
    (folder / ".ipynb_checkpoints").mkdir()
    for stray in ("rate copy.py", "rate.py~", "._rate.py", ".ipynb_checkpoints/rate.py"):
        (folder / stray).write_text("stray")
    (library / "display" / "style.py").write_text("")
    if os.name == "posix":
        (folder / ".#rate.py").symlink_to("someone@somewhere.1234")  # Emacs's lock
    assert read_anew() == before
    (folder / "rate.py").write_text("")
    assert read_anew() != before


def test_a_memoised_profile_cannot_be_edited():
    with pytest.raises(ValueError, match="read-only"):
        multipath.sampled_profile(fbmc_lib.Scenario()).powers[0] = 1
