"""A real Dask scheduler and workers, all on 127.0.0.1 with no dashboard."""

import json
import os
import socket
import subprocess
import sys
from contextlib import suppress
from functools import partial
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

from fbmc_lib.experiments.statistics import Tally
from fbmc_lib.running import cluster
from fbmc_lib.running import workers as sending
from fbmc_lib.running.runner import Execution, run_chunks

LOOPBACK = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
# A bar would appear in the log of a run that a busy machine holds up.
LONG = "rate --snr-db 10 --drops 480 --json --no-progress"


@pytest.fixture
def dask(start, folder, monkeypatch):
    monkeypatch.setenv("DASK_TEMPORARY_DIRECTORY", str(folder))
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    return lambda line: start(f"{line} {LOOPBACK}", module="dask", **quiet)


def start_scheduler(dask, folder, wait_until):
    def address():
        with suppress(OSError, ValueError):
            return json.loads((folder / "scheduler.json").read_text())["address"]

    return dask("scheduler --port 0 --scheduler-file scheduler.json"), wait_until(address)


def test_a_cluster_from_its_first_worker_to_its_loss(
    fbmc, dask, start, finish, folder, wait_until, chunks, monkeypatch
):
    scheduler, address = start_scheduler(dask, folder, wait_until)
    on_cluster = f"{LONG} --scheduler {address}"

    with monkeypatch.context() as patch:
        patch.setenv("FBMC_WAIT_SECONDS", "0.1")
        code, _, err = fbmc(f"{on_cluster} --drops 1")
    assert code == 1 and "has no workers; a run waits" in err and "dask worker" in err

    workers = [dask(f"worker {address} --nthreads 1 --no-nanny") for _ in range(2)]
    local = fbmc(f"{LONG} --no-cache")
    with cluster.connect(address) as client:
        wait_until(lambda: len(client.nthreads()) == 2)
        sockets = [
            s for p in (scheduler, *workers) for s in psutil.Process(p.pid).net_connections()
        ]
        assert {each.laddr.ip for each in sockets} == {"127.0.0.1"}

        run = start(on_cluster)
        wait_until(lambda: chunks() and all(client.processing().values()))
        workers[0].kill()
        before_the_loss = len(chunks())
        assert finish(run) == local
        in_all = len(chunks())
        assert before_the_loss < in_all
        assert len(client.nthreads()) == 1

    def where(index):
        return {"pid": Tally.of(np.array([float(os.getpid())]))}

    (chunk,) = run_chunks(partial(where), 1, Execution(scheduler=address), "")
    assert chunk["pid"].mean == workers[1].pid  # even a cluster of one thread does the work

    # The worker cannot import this folder's modules, so their code must travel with the work.
    monkeypatch.setattr(sys, "path", sys.path.copy())
    (folder / "own").mkdir()
    (folder / "own/far_helper.py").write_text(
        "import numpy\ndef zf(h): return numpy.linalg.pinv(h)"
    )
    (folder / "own/idea.py").write_text(
        "import far_helper, fbmc_lib\n"
        "mine = fbmc_lib.Scheme('mine', combiner=lambda h: far_helper.zf(h))\n"
        "def law(scenario, drop, taps, rng): return taps, taps + 0 * far_helper.zf(taps).mT\n"
        "def loss(scenario, drop, rng): return rng.uniform(90, 110, drop.gains.shape)"
    )
    own = "rate --scheme own/idea.py:mine --fading own/idea.py:law --drops 1 --json"
    own += " --path-loss own/idea.py:loss --no-progress"
    found = fbmc(f"{own} --scheduler {address}")
    assert found[0] == 0 and found == fbmc(own)
    with monkeypatch.context() as patch:
        patch.setattr(cluster, "platform", SimpleNamespace(python_version=lambda: "3.99.0"))
        code, _, err = fbmc(f"{own} --scheduler {address}")
    assert code == 2 and "same version of Python, but this is 3.99" in err

    with monkeypatch.context() as patch:
        patch.setattr(sending, "code_fingerprint", lambda: "another")
        code, _, err = fbmc(f"{on_cluster} --drops 1")
    assert code == 1 and "a worker has another version" in err

    run = start(f"{on_cluster} --drops 4000")
    wait_until(lambda: len(chunks()) > in_all)
    scheduler.kill()
    code, _, err = finish(run)
    assert code == 1 and "the cluster failed" in err and "Traceback" not in err


@pytest.mark.parametrize("command", ["rate --drops 1", "figures"])
def test_an_unreachable_scheduler_is_an_error_even_with_all_cached(fbmc, monkeypatch, command):
    assert cluster.CONNECT_SECONDS <= 5
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.5)
    assert fbmc("rate --drops 1")[0] == 0
    with socket.socket() as closed:  # bound, so that it is ours, but not listening
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        code, out, err = fbmc(f"{command} --scheduler {address}")
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert f"cannot reach a Dask scheduler at {address}" in err


def test_a_missing_extra_says_how_to_add_it(fbmc, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    code, _, err = fbmc("rate --scheduler tcp://127.0.0.1:0")
    assert code == 2 and '".[cluster]"' in err and "git+URL" in err
