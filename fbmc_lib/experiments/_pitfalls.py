"""What would make a run mislead without failing, said before it starts."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from fbmc_lib._own_code import name_of, requires_two
from fbmc_lib.arrays import Complex, Integer
from fbmc_lib.channel.sampling import Draw
from fbmc_lib.errors import FbmcWarning, InputError
from fbmc_lib.experiments.study import Study
from fbmc_lib.precoding.downlink import Downlink

_TRIED_DROPS = 4
_FEWEST_POOLED_DRAWS = 30


def warn_of_pitfalls(study: Study) -> None:
    """Of time steps that pass for independent, and of a reader's code that breaks the rules."""
    paths = study.scenario.paths
    if paths and 1 < study.drops <= paths.steps:
        message = (
            f"paths {paths.name}: there is one set of users, so its time steps were taken as "
            "independent, and the standard error may be far too small; trace several sets"
        )
        warnings.warn(message, FbmcWarning, stacklevel=3)
    if study.design.has_own_taps:
        for fault in dict.fromkeys(_faults_of_own_taps(study)):
            function = name_of(study.design.combiner or study.design.precoder)
            warnings.warn(f"scheme {study.scheme}: {function} {fault}", FbmcWarning, stacklevel=3)


def warn_of_poor_moments(study: Study) -> None:
    """Of a ``statistical`` receiver that has too little fading to take its moments from."""
    if not study.pools_draws:
        return
    if study.scenario.paths:
        message = (
            "receiver statistical takes its moments over each snapshot's band: snapshots are not "
            "draws of a fading channel, so this is not the hardening bound of one"
        )
    elif study.draws < _FEWEST_POOLED_DRAWS:
        message = (
            f"receiver statistical takes its moments from a drop's draws, and {study.draws} "
            "overstate the rate; use about 100, or --method exact"
        )
    else:
        return
    warnings.warn(message, FbmcWarning, stacklevel=4)


def _tried(study: Study, index: int) -> tuple[Downlink, Draw]:
    """A drop's link and two draws. Its weights are not sampled, and 0 only where the share is."""
    design = replace(study.design, name="tried", power=lambda link: np.ones(link.gains.shape))
    trial = replace(study, scheme=design.name, design=design).trial(index, 2)
    return replace(trial.link, scheme=study.scheme, design=study.design), next(trial.batches())


def _faults_of_own_taps(study: Study) -> Iterator[str]:
    """Try the function on two draws and two subcarriers of the first few drops."""
    limited = study.scenario.ap_power_dbm is not None
    # A design may leave DC and the band's edge empty on purpose.
    subcarriers = np.array([1, 3 * study.scenario.subcarriers // 4])
    for index in range(min(study.drops, _TRIED_DROPS if limited else 1)):
        link, draws = _tried(study, index)
        taps = link.taps(draws, subcarriers)
        if index == 0:
            yield from _inconsistencies(link, draws, subcarriers, taps)
        silent = (link.weights > 0) & ~taps.any(axis=(0, 2, 3, 4))
        if limited and (silent.all(axis=0) if link.design.joint else silent).any():
            yield (
                "leaves a stream silent that has a share of an AP's power, so that power is lost; "
                "select APs with Scheme(shares=...)"
            )


def _inconsistencies(
    link: Downlink, draws: Draw, subcarriers: Integer, taps: Complex
) -> Iterator[str]:
    def differs(other: Complex) -> bool:
        return bool(abs(other - taps).max() > 1e-6 * abs(taps).max())

    if differs(link.taps(draws, subcarriers)):
        yield "gives two answers for the same input, so its power is not that of its rate"
        return
    design = link.design
    one_by_one = replace(design, combiner=design.combiner and _each_matrix(design.combiner))
    try:
        apart = [replace(link, design=one_by_one).taps(draws, m[None]) for m in subcarriers]
    except InputError:
        apart = [np.zeros_like(taps)]
    if differs(np.concatenate(apart, axis=2)):
        yield (
            "gives another answer for a batch than for its members, as when axis= is forgotten; "
            "the result then depends on the size of the library's batches, and is not to be trusted"
        )


def _each_matrix(combiner: Callable[..., Complex]) -> Callable[..., Complex]:
    """The combiner, given one matrix at a time, and with it the link of just that array."""

    def combine(response: Complex, link: Downlink | None = None) -> Complex:
        columns = np.zeros_like(response).swapaxes(-1, -2)
        for index in np.ndindex(response.shape[:-2]):
            member, array = response[index][(None,) * len(index)], index[-2]
            if link is None:
                found = combiner(member)
            else:
                aps = slice(None) if link.design.joint else slice(array, array + 1)
                found = combiner(member, link.of_aps(aps)._unweighted())
            columns[index] = np.reshape(found, columns.shape[-2:])
        return columns

    return (lambda response, link: combine(response, link)) if requires_two(combiner) else combine
