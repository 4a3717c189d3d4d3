import os
import shlex
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest

from fbmc_lib.cli import main
from fbmc_lib.experiments.rate import plan_rate

EXAMPLES = Path(__file__).parents[2] / "book" / "examples"
PATIENCE_SECONDS = 120  # only so that a broken test ends


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """A working folder with the book's example files, and an empty cache."""
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("FBMC_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path


@pytest.fixture
def fbmc(capsys):
    """Run a command line in this process; returns the exit code and both streams."""

    def run(line):
        words = shlex.split(line)
        if words and not {"--jobs", "cache"} & set(words):
            words += ["--jobs", "1"]
        code = main(words)
        return code, *capsys.readouterr()

    return run


@pytest.fixture
def start():
    """Start ``python -m MODULE ...`` in a process group of its own, which ends with the test."""
    if os.name != "posix":
        pytest.skip("needs process groups and their signals")
    started = []

    def run(line, module="fbmc_lib", **options):
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        # A test run in the background would hand down its deafness to Ctrl-C.
        handler = signal.signal(signal.SIGINT, signal.default_int_handler)
        command = [sys.executable, "-B", "-m", module, *shlex.split(line)]
        started.append(
            subprocess.Popen(command, text=True, start_new_session=True, **streams | options)
        )
        signal.signal(signal.SIGINT, handler)
        return started[-1]

    yield run
    for process in started:
        if process.poll() is None:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.communicate()


@pytest.fixture
def finish():
    def wait(process):
        out, err = process.communicate(timeout=PATIENCE_SECONDS)
        return process.returncode, out, err

    return wait


@pytest.fixture
def wait_until():
    def wait(condition):
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not (found := condition()):
            assert time.monotonic() < deadline
            time.sleep(0.01)
        return found

    return wait


@pytest.fixture
def chunks_in():
    """The number of chunks in a rate over so many drops, at the paper's size."""

    def count(drops):
        return plan_rate(drops=drops).studies[0].chunk_count

    return count


@pytest.fixture
def chunks(folder):
    """The cached chunks, each with its inode, which changes if it is written again."""
    return lambda: {path: path.stat().st_ino for path in folder.glob("cache/*/*/*.npz")}
