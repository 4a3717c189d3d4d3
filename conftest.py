"""The environment of every test: here, so that it also holds for one chapter run by itself."""

import gc
import os
import tempfile
import warnings
from pathlib import Path

import nbval.plugin
import pytest

from fbmc_book.checks import STRICT_CLAIMS
from fbmc_book.explorer import LIVE_ONLY
from fbmc_lib.publishing.notebooks import kernel_environment

BOOK = Path(__file__).parent / "book"
SCRATCH = "FBMC_TEST_SCRATCH"  # a folder that xdist's workers share


def pytest_configure(config):
    if hasattr(config, "workerinput"):  # an xdist worker inherits all this
        return
    scratch = tempfile.TemporaryDirectory(prefix="fbmc-test-", ignore_cleanup_errors=True)
    patch = pytest.MonkeyPatch()
    patch.setenv(SCRATCH, scratch.name)
    patch.setenv("FBMC_CACHE_DIR", str(Path(scratch.name, "cache")))
    patch.setenv("PATH", kernel_environment()["PATH"])
    # Workers and kernels run side by side, where BLAS threads would only wait for each other.
    patch.setenv("OMP_NUM_THREADS", "1")
    # Explorers skip their static states; the build for the browser tests draws them.
    patch.setenv(LIVE_ONLY, "1")
    patch.setenv(STRICT_CLAIMS, "1")
    config.add_cleanup(scratch.cleanup)
    config.add_cleanup(patch.undo)


def pytest_collectstart(collector):
    if isinstance(collector, nbval.plugin.IPyNbFile):
        # An explorer's HTML is stored as a still. Its readout is compared, as plain text.
        collector.skip_compare += ("text/html",)


@pytest.hookimpl(tryfirst=True)  # before -m selects
def pytest_collection_modifyitems(items):
    """Mark what ``make quick`` leaves out, wherever a test's place or fixtures tell."""
    for item in items:
        if item.path.suffix == ".ipynb":
            item.add_marker("kernel")
        if {"browser", "site"} & set(getattr(item, "fixturenames", ())):
            item.add_marker("browser")
        if item.path.name == "test_cluster.py":
            item.add_marker("cluster")


@pytest.fixture(scope="module", autouse=True)
def _no_earlier_garbage():
    """A file or socket that Jupyter left open would else warn in a test that counts warnings."""
    with warnings.catch_warnings():  # the first test's filters already hold here
        warnings.simplefilter("ignore", ResourceWarning)
        gc.collect()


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
        return (yield)


@pytest.fixture
def no_plot(monkeypatch):
    """Drawing takes longer than a small sweep."""
    monkeypatch.setattr("fbmc_lib.sweeps.plot.plot_bytes", lambda *_: {"png": b"", "pdf": b""})
