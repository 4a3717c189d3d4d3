"""Long runs in real processes: whatever stops one, the rerun gives an unbroken run's numbers."""

import json
import os
import shutil
import signal
from pathlib import Path

import psutil
import pytest

import fbmc_lib
from fbmc_lib.running import runner

pytestmark = pytest.mark.slow

# A bar would appear in the log of a run that a busy machine holds up.
LONG = "sweep --vary spacing_khz=30,60 --snr-db 10 --drops 240 --out results --no-progress"
SHORT = "rate --snr-db 10 --drops 64 --json --no-progress"


@pytest.fixture(scope="module")
def unbroken():
    vary = {"spacing_khz": [30, 60]}
    return fbmc_lib.sweep(vary=vary, snr_db=10, drops=240, cache=False, out=None).rows


@pytest.fixture(scope="module")
def earlier_sweep(tmp_path_factory):
    out = tmp_path_factory.mktemp("earlier")
    fbmc_lib.sweep(method="theory", drops=1, cache=False, out=out)
    return out


@pytest.fixture
def results(folder, earlier_sweep):
    """The files in the output folder, which starts with those of an earlier sweep."""
    shutil.copytree(earlier_sweep, folder / "results")
    return lambda: {path.name: path.read_bytes() for path in folder.glob("results/*")}


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("stop", ["ctrl-c", "kill -9", "kill a worker"])
def test_a_stopped_run_resumes(
    fbmc, start, finish, wait_until, chunks, results, unbroken, no_plot, stop
):
    earlier = results()
    process = start(f"{LONG} --jobs 2")
    wait_until(chunks)
    children = psutil.Process(process.pid).children()
    workers = [child for child in children if "LokyProcess" in " ".join(child.cmdline())]
    assert len(workers) == 2
    if stop == "ctrl-c":
        os.killpg(process.pid, signal.SIGINT)  # a terminal signals the whole group
    else:
        (process if stop == "kill -9" else workers[0]).kill()
    code, out, err = finish(process)

    if stop == "ctrl-c":
        assert code == 130 and "fbmc: interrupted; run the same command again" in err
    elif stop == "kill a worker":
        assert code == 1 and "a worker process died" in err
    wait_until(lambda: all(map(has_ended, children)))
    kept = chunks()
    assert out == "" and results() == earlier

    assert fbmc(LONG)[0] == 0
    assert json.loads(results()["sweep.json"])["results"] == unbroken
    assert kept.items() <= chunks().items() and 0 < len(kept) < len(chunks())


def test_a_full_disk_loses_nothing(fbmc, start, finish, chunks, results):
    resource = pytest.importorskip("resource")

    def with_room_for(size, line):
        def limit():
            resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))

        return finish(start(f"{line} --jobs 1 --no-progress", preexec_fn=limit))

    line = "sweep --drops 32 --out results"
    expected = fbmc_lib.sweep(drops=32, cache=False, out=None).rows
    earlier = results()

    code, _, err = with_room_for(100, line)
    assert code == 1 and "cannot write to the cache" in err and "could not save" in err
    assert results() == earlier
    assert not any(path.is_file() for path in Path("cache").rglob("*"))

    # Now the chunks and the CSV fit, but the plot does not.
    assert with_room_for(10_000, line)[0] == 1
    kept = chunks()
    assert results() == earlier and kept

    assert json.loads(fbmc(f"{line} --json")[1])["results"] == expected
    assert chunks() == kept


def test_damaged_chunks_are_computed_again(fbmc, start, finish, chunks):
    expected, before = fbmc(SHORT), chunks()
    cut, flipped, empty, *sound = sorted(before)
    cut.write_bytes(cut.read_bytes()[:100])
    damaged = bytearray(flipped.read_bytes())
    damaged[100] ^= 1  # within the first array
    flipped.write_bytes(damaged)
    empty.write_bytes(b"")
    assert finish(start(f"{SHORT} --jobs 1")) == expected
    assert sorted(path for path, inode in chunks().items() if inode == before[path]) == sound


@pytest.mark.parametrize("line", [SHORT, "ber --scheme ofdm --ebn0-db -12 --drops 33 --json"])
def test_the_numbers_do_not_depend_on_jobs(fbmc, chunks, line):
    line += " --set aps=2 subcarriers=64 --no-cache --no-progress"
    assert fbmc(f"{line} --jobs 2") == fbmc(line)
    assert not chunks()


def test_a_second_run_simulates_nothing(fbmc, monkeypatch):
    first = fbmc(SHORT)
    monkeypatch.setattr(runner, "_run_chunk", lambda *_: pytest.fail("simulated again"))
    assert first[0] == 0 and fbmc(SHORT) == first
    for change in ("--seed 1", "--set spacing_khz=31", "--snr-db 11", "--no-cache"):
        with pytest.raises(pytest.fail.Exception):
            fbmc(f"{SHORT} {change}")


def test_a_changed_library_serves_nothing_stale(fbmc, start, finish, folder, chunks):
    before = fbmc(SHORT)[1]
    # python -m prefers this copy in the working folder to the installed package.
    copy = shutil.copytree(Path(fbmc_lib.__file__).parent, folder / "fbmc_lib")
    with (copy / "analysis" / "rate.py").open("a", encoding="utf-8") as source:
        source.write("\n_real = achievable_rate\nachievable_rate = lambda *a: 2 * _real(*a)\n")
    after = finish(start(f"{SHORT} --jobs 1"))[1]
    assert json.loads(after)["rate"][0] == pytest.approx(2 * json.loads(before)["rate"][0])


def test_the_command_ignores_what_a_changed_session_stored(fbmc, monkeypatch):
    line = "rate --method exact --drops 2 --set ap_power_dbm=23 --json --no-progress"
    with monkeypatch.context() as patch:
        patch.setattr("fbmc_lib.channel.geometry.LOSS_AT_1_KM_DB", 160)
        scenario = fbmc_lib.Scenario(ap_power_dbm=23)
        changed = fbmc_lib.rate(scenario, method="exact", drops=2, cache=True)
    found = fbmc(line)
    assert found == fbmc(f"{line} --no-cache")
    assert json.loads(found[1])["rate"][0] > changed.rate[0]
