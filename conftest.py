"""The environment of every test: here, so that it also holds for one chapter run by itself."""

import tempfile

import pytest

from fbmc_lib.display.explorer import LIVE_ONLY
from fbmc_lib.publishing.kernel import command_path


def pytest_configure(config):
    if hasattr(config, "workerinput"):  # an xdist worker inherits all this
        return
    cache = tempfile.TemporaryDirectory(prefix="fbmc-test-cache-", ignore_cleanup_errors=True)
    patch = pytest.MonkeyPatch()
    patch.setenv("FBMC_CACHE_DIR", cache.name)
    patch.setenv("PATH", command_path())
    # Workers and kernels run side by side, where BLAS threads would only wait for each other.
    patch.setenv("OMP_NUM_THREADS", "1")
    # Under nbval, explorers skip their static states; the build for the browser tests draws them.
    patch.setenv(LIVE_ONLY, "1")
    config.add_cleanup(cache.cleanup)
    config.add_cleanup(patch.undo)
