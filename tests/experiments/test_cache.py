"""The cache and the workers never stand in for code other than their own."""

import json
import os
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path
from uuid import uuid4

import numpy as np
import pytest

import fbmc_lib
from fbmc_lib.analysis.kernels import fbmc_tables
from fbmc_lib.channel import geometry, multipath, sampling
from fbmc_lib.experiments.statistics import Tally
from fbmc_lib.precoding import power
from fbmc_lib.precoding.downlink import make_downlink
from fbmc_lib.precoding.schemes import BUILT_IN
from fbmc_lib.running import cache, fingerprint, runner
from fbmc_lib.waveform import prototype

# A notebook's session, on a copy of the library. Each step notes the mean of its two chunks.
SESSION = """
import json, os, sys, warnings
from functools import partial
from pathlib import Path
from uuid import uuid4
from IPython.core.interactiveshell import InteractiveShell

import fbmc_lib.experiments.probe as probe
from fbmc_lib.running.runner import Execution, run_chunks

shell, source, seen = InteractiveShell.instance(), Path(probe.__file__), {}
shell.run_cell("%load_ext autoreload")

def note(step, seed=0, jobs=2):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        chunks = list(run_chunks(partial(probe.chunk, seed), 2, Execution(jobs), ""))
    stored = len(list(Path("cache").rglob("*.chunk")))
    seen[step] = [float(chunks[0]["x"].mean), stored, any("edited" in str(w) for w in caught)]

def edit(value):
    source.write_text(source.read_text().rpartition("[")[0] + f"[{value}.0]))}}")
    os.utime(source, (source.stat().st_mtime + 10 * value,) * 2)

note("first")
shell.run_cell("%autoreload 2")
edit(2)
note("edited on the disk alone", seed=1)
shell.run_cell("pass")
note("reloaded")
note("reloaded, with old workers", seed=2)
edit(1)
note("undone on the disk alone")
print(json.dumps(seen))
"""
PROBE = """
import numpy as np
from fbmc_lib.experiments.statistics import Tally

def chunk(seed, index):
    return {"x": Tally.of(np.array([1.0]))}
"""


@pytest.fixture
def library(tmp_path, monkeypatch):
    monkeypatch.setenv("FBMC_CACHE_DIR", str(tmp_path / "cache"))
    return shutil.copytree(Path(fbmc_lib.__file__).parent, tmp_path / "fbmc_lib")


def test_a_live_kernel_gets_the_numbers_of_the_code_in_its_memory(library, tmp_path):
    (library / "experiments" / "probe.py").write_text(PROBE)
    environment = os.environ | {"IPYTHONDIR": str(tmp_path)}
    out = subprocess.check_output([sys.executable, "-c", SESSION], cwd=tmp_path, env=environment)
    assert json.loads(out.splitlines()[-1]) == {
        "first": [1, 2, False],
        "edited on the disk alone": [1, 4, False],
        "reloaded": [2, 4, True],
        "reloaded, with old workers": [2, 4, True],
        "undone on the disk alone": [2, 4, True],
    }


def test_a_function_put_into_the_library_by_a_script_bypasses_the_cache(monkeypatch):
    assert cache.running_fingerprint() == cache.CODE_FINGERPRINT
    script = {"__name__": "__main__"}
    exec("def mine(): pass", script)
    monkeypatch.setattr(fbmc_lib.Scenario, "mine", script["mine"], raising=False)
    monkeypatch.setattr(cache, "load", lambda path: pytest.fail("the cache was read"))
    with pytest.warns(fbmc_lib.FbmcWarning, match="without the cache"):
        fbmc_lib.rate(method="theory", drops=1)
    with pytest.raises(fbmc_lib.RunError, match="restart Python"):
        fbmc_lib.rate(method="theory", drops=1, scheduler="unused")


CHANGES = {
    "constant": lambda patch: patch.setattr(geometry, "LOSS_AT_1_KM_DB", 149.715),
    "function": lambda patch: patch.setattr(power, "watts", partial(pow, 0.9)),
    "table": lambda patch: patch.setitem(prototype.FREQUENCY_SAMPLES, 4, (1, 0.9, 0.7, 0.4)),
    "default": lambda patch: patch.setattr(sampling.complex_normal, "__defaults__", (2.0,)),
    "method": lambda patch: patch.setattr(fbmc_lib.Scenario, "sample_rate_hz", 1e6),
}


@pytest.mark.parametrize("change", CHANGES.values(), ids=CHANGES)
def test_a_changed_library_neither_reads_nor_fills_the_cache(change, tmp_path, monkeypatch):
    def run(**options):
        scenario = fbmc_lib.Scenario(aps=2, subcarriers=16, ap_power_dbm=23, combiner="rzf")
        return fbmc_lib.rate(scenario, drops=2, **options).rate

    monkeypatch.setenv("FBMC_CACHE_DIR", str(tmp_path))
    clean = run(cache=False)
    with monkeypatch.context() as patch:
        change(patch)
        with pytest.warns(fbmc_lib.FbmcWarning, match=r"fbmc_lib\.\w+\.\w+.* has been edited"):
            run()
        assert not cache.sizes()
    assert run() == clean and cache.sizes()  # nothing memoised meanwhile is used


def test_a_change_undone_between_two_runs_leaves_nothing_memoised(monkeypatch):
    scenario = fbmc_lib.Scenario(aps=2, subcarriers=18, c1=1, ap_power_dbm=23)
    with monkeypatch.context() as patch:
        CHANGES["table"](patch)
        make_downlink(scenario, sampling.make_drop(scenario, np.random.default_rng(0)), "proposed")
    after = fbmc_lib.rate(scenario, drops=2, cache=False).rate
    power._pulse_products.cache_clear()
    assert after == fbmc_lib.rate(scenario, drops=2, cache=False).rate


def test_what_a_run_has_memoised_serves_the_next():
    run = partial(fbmc_lib.rate, fbmc_lib.Scenario(subcarriers=16), drops=2, cache=False)
    run(method="exact")
    table = fbmc_tables._table(fbmc_lib.Scenario(subcarriers=16), BUILT_IN["proposed"], "exact")
    run(method="exact", seed=1)
    assert table.pages
    assert table is fbmc_tables._table(table.scenario, BUILT_IN["proposed"], "exact")


def test_a_constant_changed_before_the_first_run_is_noticed(tmp_path):
    script = (
        "import fbmc_lib; fbmc_lib.channel.geometry.LOSS_AT_1_KM_DB += 9\n"
        "fbmc_lib.rate(method='exact', drops=1)"
    )
    environment = os.environ | {"FBMC_CACHE_DIR": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True)
    assert b"geometry.LOSS_AT_1_KM_DB has been edited" in done.stderr
    assert done.returncode == 0 and not list(tmp_path.iterdir())


def test_a_worker_whose_library_was_changed_declines_the_next_run(monkeypatch):
    assert runner._run_in_worker(cache.CODE_FINGERPRINT, uuid4(), dict) == {}
    CHANGES["constant"](monkeypatch)
    assert runner._run_in_worker(cache.CODE_FINGERPRINT, uuid4(), dict) is None


def test_a_raised_limit_keeps_the_cache(monkeypatch):
    monkeypatch.setattr("fbmc_lib.experiments.limits.MEMORY_GB", 64)
    assert cache.running_fingerprint() == cache.CODE_FINGERPRINT


def test_a_memoised_profile_cannot_be_edited():
    with pytest.raises(ValueError, match="read-only"):
        multipath.sampled_profile(fbmc_lib.Scenario()).powers[0] = 1


def test_a_chunk_that_a_worker_of_other_code_declines_is_computed_here(monkeypatch):
    def other_workers(work, indices, *_):
        monkeypatch.setattr(cache, "CODE_FINGERPRINT", "another")
        for index in indices:
            assert work(index) is None
            yield None

    options = {"scenario": fbmc_lib.Scenario(aps=1, subcarriers=16), "drops": 40, "cache": False}
    expected = fbmc_lib.rate(**options).rate
    monkeypatch.setattr(runner, "map_on_cores", other_workers)
    np.testing.assert_array_equal(fbmc_lib.rate(jobs=2, **options).rate, expected)
    assert cache.CODE_FINGERPRINT == "another"


def test_the_fingerprint_reads_the_numerical_modules_only(library, monkeypatch):
    monkeypatch.setattr(fingerprint, "_PACKAGE", library)
    folder = library / "analysis"
    (folder / ".ipynb_checkpoints").mkdir()
    for stray in ("rate copy.py", "rate.py~", "._rate.py", ".ipynb_checkpoints/rate.py"):
        (folder / stray).write_text("stray")
    (library / "display" / "style.py").write_text("")
    if os.name == "posix":
        (folder / ".#rate.py").symlink_to("someone@somewhere.1234")  # Emacs's lock
    assert fingerprint.read_fingerprint() == cache.CODE_FINGERPRINT
    (folder / "rate.py").write_text("")
    assert fingerprint.read_fingerprint() != cache.CODE_FINGERPRINT


def test_long_arrays_key_the_cache_in_full():
    def total(values, index):
        return {"x": Tally.of(values.sum(keepdims=True))}

    for middle in (1.0, 1 + 1e-12):
        values = np.insert(np.zeros(2000), 1000, middle)
        (found,) = runner.run_chunks(partial(total, values), 1, runner.Execution(), "")
        assert found["x"].mean == middle
