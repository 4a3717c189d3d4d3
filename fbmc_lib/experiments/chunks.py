"""Handing a study to the runner."""

import sys
from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from functools import partial

from fbmc_lib.channel.given_paths import latest_arrival
from fbmc_lib.channel.snapshots import one_snapshot
from fbmc_lib.experiments.rough_power import NotingPowerErrors, warning_if_rough
from fbmc_lib.experiments.statistics import Tallies
from fbmc_lib.experiments.study import Study
from fbmc_lib.own_code import require_same_python
from fbmc_lib.running.cluster import connect
from fbmc_lib.running.runner import Execution, run_chunks


def chunks_of(compute: "partial[Tallies]", execution: Execution, task: str) -> Iterator[Tallies]:
    """``run_chunks`` over the study that is the first argument of ``compute``.

    A reader's functions are never cached: no key could cover all that they may depend on.
    """
    study, *arguments = compute.args
    compute = partial(NotingPowerErrors(compute.func), *compute.args, **compute.keywords)
    if study.holds_functions:
        execution = replace(execution, cache=False)
        if execution.scheduler is not None:
            _require_this_python(execution.scheduler)

    def to_send(chunk: int) -> "partial[Tallies]":
        return partial(compute.func, _for_chunk(study, chunk), *arguments, **compute.keywords)

    chunks = run_chunks(compute, study.chunk_count, execution, f"{study.scheme} {task}", to_send)
    return warning_if_rough(study, chunks)


def _for_chunk(study: Study, chunk: int) -> Study:
    """A worker gets only the snapshot of the given paths that its chunk reads."""
    scenario, paths = study.scenario, study.scenario.paths
    if paths is None or study.placings or study.chunk_drops:
        return study
    latest_arrival(paths, scenario.sample_rate_hz)  # is then known to the stand-in too
    scenario = copy(scenario)  # it stays equal, so it needs none of the checks of replace
    vars(scenario)["paths"] = one_snapshot(paths, chunk % paths.snapshots)
    return replace(study, scenario=scenario)


def _require_this_python(address: str) -> None:
    """Refuse a cluster whose scheduler or workers could not run a reader's function."""
    with connect(address) as client:
        versions = client.get_versions()
    for node in (versions["scheduler"], *versions["workers"].values()):
        major, minor, *_ = node["host"]["python"].split(".")
        require_same_python(sys.version_info[:2], (int(major), int(minor)))
