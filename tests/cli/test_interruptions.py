"""Long runs in real processes: whatever stops one, the rerun gives an unbroken run's numbers."""

import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

import fbmc_lib
from fbmc_lib.running import runner

LONG = "sweep --vary spacing_khz=30,60 --snr-db 10 --drops 240 --out results"
SHORT = "rate --snr-db 10 --drops 64 --json"
# Ctrl-C comes just as each worker has been started: first to it alone, and then to the whole group.
CTRL_C_AT_THE_START = """
import multiprocessing, os, signal, sys
from joblib.externals.loky import get_reusable_executor
from joblib.externals.loky.backend.process import LokyProcess
from fbmc_lib.cli import main

def start(worker, start=LokyProcess.start):
    start(worker)
    os.kill(0 if whole_group else worker.pid, signal.SIGINT)

LokyProcess.start, whole_group = start, False
assert main(sys.argv[1:]) == 0
get_reusable_executor(reuse=True).shutdown(kill_workers=True)
whole_group = True
code = main(sys.argv[1:])
assert not multiprocessing.active_children()
sys.exit(code)
"""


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
    fbmc, start, finish, wait_until, chunks, chunks_in, results, unbroken, no_plot, stop
):
    earlier, in_all = results(), 2 * chunks_in(240)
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
        assert (code, err) == (
            130,
            "fbmc: interrupted; run the same command again and it resumes\n",
        )
    elif stop == "kill a worker":
        assert (code, err.count("\n")) == (1, 1) and "a worker process died" in err
    wait_until(lambda: all(map(has_ended, children)))
    kept = chunks()
    assert out == "" and 0 < len(kept) < in_all and results() == earlier

    assert fbmc(LONG)[0] == 0
    assert json.loads(results()["sweep.json"])["results"] == unbroken
    assert kept.items() <= chunks().items() and len(chunks()) == in_all


def test_ctrl_c_while_the_workers_start_reaches_only_the_parent(fbmc, start, finish, folder):
    (folder / "pressing.py").write_text(CTRL_C_AT_THE_START)
    line = f"{SHORT} --set aps=2 subcarriers=64 --no-cache"
    code, out, err = finish(start(f"{line} --jobs 2", module="pressing"))
    assert (code, err.count("\n")) == (130, 1) and err.startswith("fbmc: interrupted")
    assert out == fbmc(line)[1]


def test_a_full_disk_loses_nothing(fbmc, start, finish, chunks, chunks_in, results):
    resource = pytest.importorskip("resource")

    def with_room_for(size, line):
        def limit():
            resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))

        return finish(start(f"{line} --jobs 1", preexec_fn=limit))

    line = "sweep --drops 32 --out results"
    expected = fbmc_lib.sweep(drops=32, cache=False, out=None).rows
    earlier = results()

    code, _, err = with_room_for(100, line)
    warning, error = err.splitlines()
    assert code == 1 and "cannot write to the cache" in warning and "could not save" in error
    assert results() == earlier and not [
        path for path in Path("cache").rglob("*") if path.is_file()
    ]

    # Now the chunks and the CSV fit, but the plot does not.
    assert with_room_for(10_000, line)[0] == 1
    kept = chunks()
    assert results() == earlier and len(kept) == chunks_in(32)

    assert json.loads(fbmc(f"{line} --json")[1])["results"] == expected
    assert chunks() == kept


def test_damaged_chunks_are_computed_again(fbmc, start, finish, chunks):
    expected, before = fbmc(SHORT), chunks()
    cut, flipped, empty, misplaced, *sound = sorted(before)
    cut.write_bytes(cut.read_bytes()[:100])
    flipped.write_bytes(flipped.read_bytes()[:-1] + b"\xff")
    empty.write_bytes(b"")
    misplaced.write_bytes(sound[0].read_bytes())
    assert finish(start(f"{SHORT} --jobs 1")) == expected
    assert sorted(path for path, inode in chunks().items() if inode == before[path]) == sound


@pytest.mark.parametrize("line", [SHORT, "ber --scheme ofdm --ebn0-db -12 --drops 33 --json"])
def test_the_numbers_do_not_depend_on_jobs(fbmc, chunks, line):
    line += " --set aps=2 subcarriers=64 --no-cache"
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


@pytest.mark.parametrize("program", [["-m", "fbmc_lib"], ["fbmc"], ["mine.py"]])
def test_ctrl_c_during_the_imports_is_quiet_in_the_command_alone(folder, program):
    # The script and python -m find this NumPy first, so that the signal comes at a known point.
    (folder / "numpy.py").write_text("import signal; signal.raise_signal(signal.SIGINT)")
    for script in ("fbmc", "mine.py"):
        (folder / script).write_text("from fbmc_lib.cli import main")
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    run = subprocess.run([sys.executable, *program, "rate"], capture_output=True, text=True)
    signal.signal(signal.SIGINT, handler)
    if program == ["mine.py"]:
        assert "KeyboardInterrupt" in run.stderr
    else:
        assert (run.returncode, run.stderr) == (130, "fbmc: interrupted\n")
