"""Saying when the sampled powers of a run's streams are too rough to be trusted.

Each drop samples them wherever its chunk runs, so their errors come back with the chunk's tallies.
"""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fbmc_lib.errors import FbmcWarning
from fbmc_lib.experiments.statistics import Tallies, Tally
from fbmc_lib.experiments.study import Study
from fbmc_lib.precoding.downlink import Downlink

_ERRORS = "power errors"
_WORST_LIMIT_ERROR = 0.1
_WORST_SIGNAL_ERROR = 0.03  # about 0.04 bit/s/Hz
_FEWEST_SETS = 8


@dataclass(frozen=True)
class NotingPowerErrors:
    """The function of a chunk, which then also tallies the errors of its links' powers."""

    function: Callable[..., Tallies]

    @property
    def __name__(self) -> str:  # it keys the cache
        return self.function.__name__

    def __call__(self, study: Study, *arguments: Any, **keywords: Any) -> Tallies:
        errors = []

        def note(link: Downlink) -> None:
            if link._power_errors is not None:
                errors.append(link._power_errors)

        tallies = self.function(replace(study, on_link=note), *arguments, **keywords)
        return tallies | {_ERRORS: Tally.of(np.array(errors))} if errors else tallies


def warning_if_rough(study: Study, chunks: Iterator[Tallies]) -> Iterator[Tallies]:
    """The chunks without those errors, which are judged after the last one."""
    total = None
    for chunk in chunks:
        if (errors := chunk.pop(_ERRORS, None)) is not None:
            total = errors if total is None else total + errors
        yield chunk
    if total is not None and (doubt := _doubt(study, *total.mean)):
        message = f"scheme {study.scheme}: its streams' mean power cannot be sampled well, {doubt}"
        warnings.warn(message, FbmcWarning, stacklevel=2)


def _doubt(study: Study, of_limit: float, of_signal: float) -> str | None:
    if of_limit > _WORST_LIMIT_ERROR:
        return (
            f"so an AP misses its limit by {of_limit:.0%} or more: rare draws take most of the "
            "power, as when a combiner inverts the channel with few spare antennas; regularise "
            "it, or add antennas"
        )
    # A chunk's draws share one sampled power, so only the spread of many chunks shows its error.
    if study.samples_draws and study.chunk_count < _FEWEST_SETS and of_signal > _WORST_SIGNAL_ERROR:
        return (
            f"and these few draws share its error of about {of_signal:.0%}, so the standard error "
            f"may be far too small; take {_FEWEST_SETS * study._samples_per_chunk} draws or more"
        )
    return None
