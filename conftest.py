"""The environment of every test: here, so that it also holds for one chapter run by itself."""

import gc
import json
import os
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

import nbformat
import nbval.kernel
import nbval.plugin
import psutil
import pytest

from fbmc_lib.display._checks import STRICT_CLAIMS
from fbmc_lib.display.explorer import LIVE_ONLY
from fbmc_lib.publishing.kernel import command_path
from fbmc_lib.storage import write_files

BOOK = Path(__file__).parent / "book"
SCRATCH = "FBMC_TEST_SCRATCH"  # a folder that xdist's workers share
PAGES = "tests/book/test_pages.py"
# The chapters come before the build that takes their outputs. Long files come early, so that
# no worker is left alone with one at the end.
ORDER = ("book/", "tests/publishing/test_figure", "tests/cli/test_inter", PAGES, "tests/cli/")


class ForkedKernel(psutil.Process):
    """In place of Jupyter's ``launch_kernel`` and of the process that it returns."""

    stdin = stdout = stderr = None

    def __init__(self, command, env, cwd=None, **_options):
        arguments = command[command.index("ipykernel_launcher") + 1 :]
        server = _kernel_server()
        request = json.dumps([arguments, dict(env), str(cwd or Path.cwd())])
        print(request, file=server.stdin, flush=True)
        super().__init__(int(server.stdout.readline()))

    def poll(self):
        return None if self.is_running() else 0


@cache
def _kernel_server():
    """It ends with this process, and its kernels with it."""
    command = [sys.executable, "-P", Path(__file__).parent / "tests/fork_kernels.py"]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def _fork_kernels(patch):
    if sys.platform == "linux":  # elsewhere a fork is unsafe
        patch.setattr("jupyter_client.provisioning.local_provisioner.launch_kernel", ForkedKernel)


@pytest.fixture
def forked_kernels(monkeypatch):
    """Kernels start a second sooner, for tests of the notebook and not of its launch."""
    _fork_kernels(monkeypatch)


def pytest_configure(config):
    nbval.kernel.pformat = type  # nbval lays out every message, images too, for a log that is off
    if hasattr(config, "workerinput"):  # an xdist worker inherits all this
        return
    scratch = tempfile.TemporaryDirectory(prefix="fbmc-test-", ignore_cleanup_errors=True)
    patch = pytest.MonkeyPatch()
    patch.setenv(SCRATCH, scratch.name)
    patch.setenv("FBMC_CACHE_DIR", str(Path(scratch.name, "cache")))
    patch.setenv("PATH", command_path())
    # Workers and kernels run side by side, where BLAS threads would only wait for each other.
    patch.setenv("OMP_NUM_THREADS", "1")
    # Explorers skip their static states, unless the browser tests need them.
    patch.setenv(LIVE_ONLY, "1")
    patch.setenv(STRICT_CLAIMS, "1")
    config.add_cleanup(scratch.cleanup)
    config.add_cleanup(patch.undo)


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """What the test files import stays to the end, so the garbage collector need not search it."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.enable()


@pytest.fixture(scope="module", autouse=True)
def _no_earlier_garbage():
    """A file that nbval left open would else warn in a test that counts warnings."""
    gc.collect()


def pytest_collection_modifyitems(items):
    def rank(item):
        return next(
            (n for n, start in enumerate(ORDER) if item.nodeid.startswith(start)), len(ORDER)
        )

    items.sort(key=rank)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_setup(item):
    """A chapter's kernel starts in an empty folder, as it does for a reader who downloads it."""
    if not item.path.is_relative_to(BOOK):
        return (yield)
    kernel = nbval.plugin.RunningKernel

    def elsewhere(name, cwd, **options):
        return kernel(name, cwd=tempfile.mkdtemp(dir=os.environ[SCRATCH]), **options)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(nbval.plugin, "RunningKernel", elsewhere)
        _fork_kernels(patch)
        if _pages_are_tested(item.session):
            patch.setenv(LIVE_ONLY, "")
        return (yield)


def pytest_runtest_teardown(item, nextitem):
    """Keep the outputs that nbval has got, so that the build need not execute the chapter again."""
    last = nextitem is None or nextitem.parent is not item.parent
    if not (item.path.is_relative_to(BOOK) and last and _pages_are_tested(item.session)):
        return
    notebook = nbformat.read(item.path, 4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    runs = [each.test_outputs for each in item.session.items if each.parent is item.parent]
    if len(runs) != len(cells) or None in runs:
        return
    for cell, outputs in zip(cells, runs, strict=True):
        cell.outputs = nbformat.from_dict(outputs)
    if not any(output.output_type == "error" for outputs in runs for output in outputs):
        write_files({_executed(item.path.name): nbformat.writes(notebook).encode()})


@pytest.fixture
def no_plot(monkeypatch):
    """Drawing takes longer than a small sweep."""
    monkeypatch.setattr("fbmc_lib.sweeps.plot.plot_bytes", lambda *_: {"png": b"", "pdf": b""})


@pytest.fixture(scope="session")
def executed_by_nbval():
    """A chapter with the outputs of this test run, by its file's name; ``None`` if it has none."""
    return lambda name: nbformat.read(_executed(name), 4) if _executed(name).exists() else None


def _executed(name):
    return Path(os.environ[SCRATCH], "executed", name)


def _pages_are_tested(session):
    return any(item.nodeid.startswith(PAGES) for item in session.items)
