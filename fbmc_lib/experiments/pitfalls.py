"""What would make a run mislead without failing, said before it starts if that can be done."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from fbmc_lib.arrays import Complex, Integer, Real
from fbmc_lib.channel.sampling import Draw
from fbmc_lib.errors import FbmcWarning, InputError
from fbmc_lib.experiments.study import Study
from fbmc_lib.own_code import LAWS, name_of, requires_two
from fbmc_lib.precoding.downlink import Downlink
from fbmc_lib.scenario.doubts import path_loss_doubts

_TRIED_DROPS = 4
_FEWEST_POOLED_DRAWS = 30
_FULL_SHARE = 0.999


def warn_of_pitfalls(study: Study) -> None:
    """Of time steps that pass for independent, and of a reader's code that breaks the rules."""
    paths = study.scenario.paths
    if paths and 1 < study.drops <= paths.steps:
        message = (
            f"paths {paths.name}: there is one set of users, so its time steps were taken as "
            "independent, and the standard error may be far too small; trace several sets"
        )
        warnings.warn(message, FbmcWarning, stacklevel=3)
    for fault in dict.fromkeys(_faults_of_own_code(study)):
        warnings.warn(fault, FbmcWarning, stacklevel=3)


def require_finite(values: Real, study: Study) -> None:
    """Refuse a result that has overflowed, rather than report it."""
    if not np.isfinite(values).all():
        named = [f"{law} {name_of(getattr(study, law))}" for law in LAWS if getattr(study, law)]
        raise InputError(
            f"{' with '.join([f'scheme {study.scheme}', *named])} gives numbers that are not "
            "finite: some gains, estimates or taps are too large or too small to compute with"
        )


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


def _faults_of_own_code(study: Study) -> Iterator[str]:
    """Try a reader's functions on two draws and two subcarriers of the first few drops."""
    design, limited = study.design, study.scenario.ap_power_dbm is not None
    shares_jointly = design.joint and design.shares is not None
    if not (design.has_own_taps or shares_jointly or study.fading):
        return
    culprit = f"scheme {study.scheme}: {name_of(design.combiner or design.precoder)}"
    # A design may leave DC and the band's edge empty on purpose.
    subcarriers = np.array([1, 3 * study.scenario.subcarriers // 4])
    several = limited and (design.has_own_taps or shares_jointly)
    for index in range(min(study.drops, _TRIED_DROPS if several else 1)):
        link, draws = _tried(study, index)
        taps = link.taps(draws, subcarriers)
        if study.fading and limited:
            one_path = draws.taps[:, :, 0].shape
            for doubt in path_loss_doubts(draws.taps, one_path):
                yield f"fading {name_of(study.fading)}: {doubt}"
        if design.has_own_taps and index == 0:
            for fault in _inconsistencies(link, draws, subcarriers, taps):
                yield f"{culprit} {fault}"
        radiates = np.asarray(taps.any(axis=(0, 2, 3, 4)))
        silent = (link.weights > 0) & ~radiates & draws.estimate.any(axis=(0, 2, 4))
        if limited and design.has_own_taps and (silent.all(0) if design.joint else silent).any():
            yield (
                f"{culprit} leaves a stream silent that has a share of an AP's power, so that "
                "power is lost; select APs with Scheme(shares=...)"
            )
        if shares_jointly:
            yield from _ignored_shares(link, radiates)


def _ignored_shares(link: Downlink, radiates: NDArray[np.bool_]) -> Iterator[str]:
    assert link.shares is not None
    rule = f"scheme {link.scheme} is joint, so it takes only each user's sum over the APs from its"
    if (radiates & (link.shares == 0) & (link.gains > 0)).any():
        yield (
            f"{rule} shares, and APs radiate where their share is 0; to silence them, give a "
            "combiner(response, link) that leaves out the links where link.shares is 0"
        )
    if 0 < link.shares.sum(axis=-1).max() < _FULL_SHARE:
        yield (
            f"{rule} shares: though every row adds up to less than 1, the busiest AP radiates its "
            "whole limit; to radiate less, lower ap_power_dbm"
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
