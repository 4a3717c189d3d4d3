"""The step "run": mapping one function over a study's chunks, and adding up what it gives."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from copy import copy
from dataclasses import replace
from functools import partial

import numpy as np

from fbmc_lib.arrays import Real
from fbmc_lib.channel.given_paths import latest_arrival, one_snapshot
from fbmc_lib.errors import InputError
from fbmc_lib.experiments.statistics import Tallies, Tally, add_to, over_sets
from fbmc_lib.experiments.study import Study
from fbmc_lib.own_code import LAWS, name_of
from fbmc_lib.running.runner import Execution, run_chunks


def chunks_of(compute: "partial[Tallies]", execution: Execution, task: str) -> Iterator[Tallies]:
    """``compute(chunk)`` for each chunk of the study that is its first argument, in order."""
    study, *arguments = compute.args
    if study.holds_functions:  # no key could cover all that a reader's code may depend on
        execution = replace(execution, cache=False)

    def to_send(chunk: int) -> "partial[Tallies]":
        return partial(compute.func, _for_chunk(study, chunk), *arguments, **compute.keywords)

    label = f"{study.design.name} {task}"
    return run_chunks(compute, study.chunk_count, execution, label, to_send)


def pooled(study: Study, chunks: Iterable[Tallies]) -> Tallies:
    """The means over all chunks, with standard errors over the sets that are independent."""
    sets: dict[int, Tallies] = defaultdict(dict)
    chunks_a_set = study.chunks_a_set
    for index, chunk in enumerate(chunks):
        add_to(sets[index // chunks_a_set], chunk)
    totals = over_sets(sets.values())
    if study.is_one_set:
        return {name: Tally.of(total.mean[None]) for name, total in totals.items()}
    return totals


def require_finite(values: Real, study: Study) -> None:
    """Refuse a result that has overflowed, rather than report it."""
    if np.isfinite(values).all():
        return
    culprits = [f"scheme {study.design.name}"]
    culprits += [f"{law} {name_of(getattr(study, law))}" for law in LAWS if getattr(study, law)]
    raise InputError(
        f"{' with '.join(culprits)} gives numbers that are not finite: some gains, estimates or "
        "taps are too large or too small to compute with"
    )


def _for_chunk(study: Study, chunk: int) -> Study:
    """A worker gets only the snapshot of the given paths that its chunk reads."""
    scenario, paths = study.scenario, study.scenario.paths
    if paths is None or study.placings or study.chunk_drops:
        return study
    latest_arrival(paths, scenario.sample_rate_hz)  # is then known to the stand-in too
    scenario = copy(scenario)  # it stays equal, so it needs none of the checks of replace
    object.__setattr__(scenario, "paths", one_snapshot(paths, chunk % paths.snapshots))
    return replace(study, scenario=scenario)
