"""What a worker computes for ``rate`` and ``user_rates``: one chunk of a study."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np

from fbmc_lib.analysis.ergodic import ReceptionByStream, ergodic_rate
from fbmc_lib.analysis.rate import (
    ACCOUNTINGS,
    Reception,
    achievable_rate,
    cp_efficiency,
    frame_efficiency,
)
from fbmc_lib.arrays import Integer, Real, blocks
from fbmc_lib.experiments.engines import Receptions, Request, receptions
from fbmc_lib.experiments.sizes import cp_blocks
from fbmc_lib.experiments.statistics import Tallies, Tally, add_to, merged
from fbmc_lib.experiments.study import Study

_SUBCARRIERS = 2  # the axis of a reception


def rate_chunk(
    study: Study,
    method: str,
    noise: list[list[float]],
    cps: Sequence[int],
    chunk: int,
    *,
    accountings: Sequence[str] = ACCOUNTINGS,
    guide: Study | None = None,
) -> Tallies:
    """Mean rates and powers of the users; ``theory`` adds its ratio to the exact interference.

    With a ``guide``, each drop's rate is given less the guide's closed form on the same drop.
    """
    request, levels = Request(method, study.users, np.array(cps), accountings), np.array(noise)
    if len(parts := list(cp_blocks(study.scenario, len(cps), request.by_stream))) > 1:
        of_some = partial(rate_chunk, study, method, noise, accountings=accountings)
        return _side_by_side([of_some(cps[part], chunk) for part in parts])

    checks_theory = method == "theory" and study.scenario.antennas > 1
    exact = {}
    if guide or checks_theory:
        same_drops = replace(guide or study, chunk_drops=len(study.indices(0)))
        exact = _means_by_drop(same_drops, replace(request, method="exact"), levels, chunk)

    total: Tallies = {}
    drops = slice(0)
    for draws in _over_draws(study, request, levels, chunk):
        drops = slice(drops.stop, drops.stop + len(draws[f"{accountings[0]} rate"].mean))
        for name in accountings:
            rate, powers = f"{name} rate", f"{name} powers"
            if guide:
                draws[rate] = replace(draws[rate], mean=draws[rate].mean - exact[rate][drops])
            if checks_theory:
                ratio = draws[powers].mean[..., 1] / exact[powers][drops, :, 1]
                draws[f"{name} theory ratio"] = Tally.of(ratio[None])
        add_to(total, {name: _samples(study, tally) for name, tally in draws.items()})
    return total


def user_rate_chunk(
    study: Study,
    method: str,
    accounting: str,
    noise: tuple[float, ...],
    cps: tuple[int, ...],
    chunk: int,
) -> Tallies:
    """Each user's rate in each drop of the chunk, with one CP length for each noise power."""
    lengths, which = np.unique(cps, return_inverse=True)

    def tallied(found: Receptions) -> Tallies:
        levels = chain.from_iterable(_rates(study, found[accounting], np.array([noise]), lengths))
        at_own_cp = [level[..., cp, :] for level, cp in zip(levels, which, strict=True)]
        return {"rates": Tally.of(np.stack(at_own_cp, axis=-1).mean(axis=_SUBCARRIERS))}

    request = Request(method, study.users, lengths, [accounting])
    drops = [
        merged(map(tallied, batches))["rates"] for batches in receptions(study, request, chunk)
    ]
    return {"rates": Tally.of_means(drops[0].count, np.concatenate([each.mean for each in drops]))}


def _over_draws(study: Study, request: Request, noise: Real, chunk: int) -> Iterator[Tallies]:
    """For each drop or block of drops, tallies of its draws.

    Rates have shape (drops, CP lengths, levels), and powers (drops, CP lengths, 2).
    """
    for batches in receptions(study, request, chunk):
        draws: Tallies = {}
        for found in batches:
            for name, reception in found.items():
                by_level = map(_mean_user, _rates(study, reception, noise, request.cps))
                rates = np.stack(list(chain.from_iterable(by_level)), axis=-1)
                signal, interference = map(_mean_user, (reception.signal, reception.interference))
                powers = np.stack([signal, interference], axis=-1)
                add_to(draws, {f"{name} rate": Tally.of(rates), f"{name} powers": Tally.of(powers)})
        yield draws


def _rates(study: Study, reception: Reception, noise: Real, cps: Integer) -> Iterator[Real]:
    """Eq. (14) or (33) in the shape of the reception, after an axis for a few levels at a time."""
    efficiency = cp_efficiency(study.scenario.subcarriers, cps)[:, None]
    if not study.design.is_ofdm:
        efficiency = efficiency * frame_efficiency(study.scenario)
    if isinstance(reception, ReceptionByStream):
        (for_every_cp,) = noise
        for some in blocks(len(for_every_cp), reception.signal.size):
            yield efficiency * ergodic_rate(reception, for_every_cp[some])
        return
    by_level = noise.T[:, None, None, None, :, None]
    for some in blocks(len(by_level), reception.signal.size, 2**15):
        yield efficiency * achievable_rate(reception, by_level[some])


def _means_by_drop(study: Study, request: Request, noise: Real, chunk: int) -> dict[str, Real]:
    found = list(_over_draws(study, request, noise, chunk))
    return {name: np.concatenate([drops[name].mean for drops in found]) for name in found[0]}


def _samples(study: Study, draws: Tally) -> Tally:
    """The independent samples: the draws of the only drop if drops are alike, else the drops."""
    if study.samples_draws:
        return Tally(draws.count, draws.mean[0], draws.squares[0])
    return Tally.of(draws.mean)


def _side_by_side(parts: Sequence[Tallies]) -> Tallies:
    """The tallies of all CP lengths, from those of some at a time."""
    return {
        name: Tally(
            first.count,
            np.concatenate([part[name].mean for part in parts]),
            np.concatenate([part[name].squares for part in parts]),
        )
        for name, first in parts[0].items()
    }


def _mean_user(values: Real) -> Real:
    """The mean over subcarriers and users; by a product, since a short last axis is slow to sum."""
    *_, subcarriers, _, users = values.shape
    over_users = values.reshape(-1, users) @ np.full(users, 1 / (users * subcarriers))
    return over_users.reshape(values.shape[:-1]).sum(axis=-2)
