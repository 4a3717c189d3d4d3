"""From a study to its rates: what a worker computes for one chunk, and the sum over all chunks."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from fbmc_lib.analysis.ergodic import ReceptionByStream, ergodic_rate
from fbmc_lib.analysis.rate import (
    ACCOUNTINGS,
    Reception,
    achievable_rate,
    cp_efficiency,
    frame_efficiency,
)
from fbmc_lib.analysis.trimming import trimmed_rates
from fbmc_lib.arrays import Integer, Real, blocks
from fbmc_lib.experiments.chunks import chunks_of, pooled, require_finite
from fbmc_lib.experiments.engines import Receptions, Request, choose_engine, receptions
from fbmc_lib.experiments.sizes import cp_blocks
from fbmc_lib.experiments.statistics import Tallies, Tally, add_to
from fbmc_lib.experiments.study import Study
from fbmc_lib.precoding.sampled import Meter
from fbmc_lib.running.runner import Execution


def tally_rates(
    study: Study,
    method: str,
    noise: Real,
    cps: Sequence[int],
    execution: Execution,
    accounting: str = "coherent",
    guide: Study | None = None,
    keeps_samples: bool = False,
) -> Tallies:
    """The tallies of ``rate_chunk`` over the whole study, named without their accounting.

    ``noise`` is σ², of shape (1 or CP lengths, levels). The ``samples`` are not added up, but
    joined: their mean has the shape (CP lengths, samples, users, levels).
    """
    # Where the other accounting comes almost free, one cached run serves both.
    accountings = ACCOUNTINGS if choose_engine(study, method).gives_both else (accounting,)
    options = {"accountings": accountings, "guide": guide, "keeps_samples": keeps_samples}
    compute = partial(rate_chunk, study, method, noise.tolist(), cps, **options)  # type: ignore[arg-type]
    samples = []

    def additive(chunk: Tallies) -> Tallies:
        own = {
            name.removeprefix(f"{accounting} "): tally
            for name, tally in chunk.items()
            if name.startswith(accounting) or name == "meter"
        }
        if keeps_samples:
            samples.append(own.pop("samples").mean)
        return own

    totals = pooled(study, map(additive, chunks_of(compute, execution, method)))
    require_finite(totals["rate"].mean, study)
    if keeps_samples:
        totals["samples"] = Tally.of_means(1, np.concatenate(samples, axis=1))
    return totals


def sample_rates(
    study: Study, method: str, accounting: str, noise: Real, cps: Integer, execution: Execution
) -> Real:
    """Each user's rate in each sample, with one CP for each σ²; shape (samples, users, levels)."""
    lengths, which = np.unique(cps, return_inverse=True)
    options = {"accountings": (accounting,), "keeps_samples": True}
    compute = partial(rate_chunk, study, method, [noise.tolist()], lengths.tolist(), **options)  # type: ignore[arg-type]
    chunks = chunks_of(compute, execution, "rates")
    rates = np.concatenate(
        [_at_cps(chunk[f"{accounting} samples"].mean, which) for chunk in chunks]
    )
    require_finite(rates, study)
    return rates


def _at_cps(values: Real, choices: Integer) -> Real:
    """From shape (CP lengths, ..., levels), the entries at each level's own choice of length."""
    return np.stack([values[choice, ..., level] for level, choice in enumerate(choices)], axis=-1)


def rate_chunk(
    study: Study,
    method: str,
    noise: list[list[float]],
    cps: Sequence[int],
    chunk: int,
    *,
    accountings: Sequence[str] = ACCOUNTINGS,
    guide: Study | None = None,
    keeps_samples: bool = False,
) -> Tallies:
    """The tallies of one chunk. Those of an accounting start with its name, and an axis of CPs.

    ================ ==================================================================
    ``rate``         the mean user's, less the ``guide``'s closed form on the same drop
    ``powers``       the mean user's signal and interference
    ``theory ratio`` for ``theory``, its interference over the exact one
    ``samples``      each user's rate in each sample, if they are to be kept
    ``meter``        under a power limit: all APs' watts, and the errors of ``Meter``
    ================ ==================================================================
    """
    request, levels = Request(method, study.users, np.array(cps), accountings), np.array(noise)
    parts = list(cp_blocks(study.scenario, len(cps), request.by_stream))
    if len(parts) > 1:
        of_some = partial(
            rate_chunk, study, method, noise, accountings=accountings, keeps_samples=keeps_samples
        )
        return _side_by_side([of_some(cps[part], chunk) for part in parts])

    checks_theory = method == "theory" and study.scenario.antennas > 1
    exact = {}
    if guide or checks_theory:
        same_drops = replace(guide or study, chunk_drops=len(study.indices(0)))
        exact = _means_by_drop(same_drops, replace(request, method="exact"), levels, chunk)

    total: Tallies = {}
    samples: dict[str, list[Real]] = {name: [] for name in accountings if keeps_samples}
    drops = slice(0)
    for link, batches in receptions(study, request, chunk):
        draws, by_user = _over_draws(study, batches, levels, request.cps, keeps_samples)
        drops = slice(drops.stop, drops.stop + link.gains[..., 0, 0].size)
        for name in accountings:
            rate, powers = f"{name} rate", f"{name} powers"
            if guide:
                draws[rate] = replace(draws[rate], mean=draws[rate].mean - exact[rate][drops])
            if checks_theory:
                ratio = draws[powers].mean[..., 1] / exact[powers][drops, :, 1]
                draws[f"{name} theory ratio"] = Tally.of(ratio[None])
        add_to(total, {name: study.independent(tally) for name, tally in draws.items()})
        if link.meter is not None:
            add_to(total, {"meter": _readings(link.meter)})
        for name, rows in by_user.items():
            samples[name].append(rows)
    for name, found in samples.items():
        total[f"{name} samples"] = Tally.of_means(1, np.concatenate(found).swapaxes(0, 1))
    return total


def _over_draws(
    study: Study, batches: Iterable[Receptions], noise: Real, cps: Integer, keeps_samples: bool
) -> tuple[Tallies, dict[str, Real]]:
    """What the draws of one drop give, or the closed form of a block of drops.

    Returns:
        Tallies of the rates, shape (drops, CP lengths, levels), and of the powers, shape (drops, CP
        lengths, 2). Then by accounting the rates to keep: (samples, CP lengths, users, levels).
    """
    draws: Tallies = {}
    kept: dict[str, Real] = {}
    for found in batches:
        for name, reception in found.items():
            of_mean_user: list[Real] = []
            of_users: list[Real] = []
            for rates in _rates(study, reception, noise, cps):
                of_mean_user.extend(_mean_user(rates))
                if keeps_samples:
                    of_users.extend(rates.mean(axis=-3))
            powers = [_mean_user(reception.signal), _mean_user(reception.interference)]
            add_to(draws, {f"{name} rate": Tally.of(np.stack(of_mean_user, axis=-1))})
            add_to(draws, {f"{name} powers": Tally.of(np.stack(powers, axis=-1))})
            if keeps_samples:
                kept[name] = _with_draws(study, kept.get(name), np.stack(of_users, axis=-1))
    return draws, kept


def _with_draws(study: Study, earlier: Real | None, rates: Real) -> Real:
    """A drop's samples with a batch more: each draw, or else each drop's mean over its draws."""
    if study.samples_draws:
        return rates[:, 0] if earlier is None else np.concatenate([earlier, rates[:, 0]])
    share = rates.sum(axis=0) / (1 if study.pools_draws else study.draws)
    return share if earlier is None else earlier + share


def _rates(study: Study, reception: Reception, noise: Real, cps: Integer) -> Iterator[Real]:
    """Eq. (14) or (33) in the shape of the reception, after an axis for a few levels at a time."""
    scenario, is_fbmc = study.scenario, not study.design.is_ofdm
    efficiency = cp_efficiency(scenario.subcarriers, cps)[:, None]
    if is_fbmc:
        efficiency = efficiency * frame_efficiency(scenario)
    if is_fbmc and scenario.frame_margin is not None and scenario.ap_power_dbm is not None:
        # The frame's mean power meets the limit, so its symbols are that much louder.
        noise = noise * frame_efficiency(scenario)

    by_stream = isinstance(reception, ReceptionByStream)
    for some in blocks(noise.shape[1], reception.signal.size, None if by_stream else 2**15):
        if isinstance(reception, ReceptionByStream):
            rates = ergodic_rate(reception, noise[0, some])
        else:
            rates = achievable_rate(reception, noise.T[some, None, None, None, :, None])
        yield efficiency * (trimmed_rates(rates, scenario) if is_fbmc else rates)


def _means_by_drop(study: Study, request: Request, noise: Real, chunk: int) -> dict[str, Real]:
    found = [
        _over_draws(study, batches, noise, request.cps, keeps_samples=False)[0]
        for _, batches in receptions(study, request, chunk)
    ]
    return {name: np.concatenate([drops[name].mean for drops in found]) for name in found[0]}


def _readings(meter: Meter) -> Tally:
    watts = np.atleast_1d(meter.watts.sum(axis=-1))
    return Tally.of(np.stack(np.broadcast_arrays(watts, meter.limit_error, meter.signal_error), 1))


def _side_by_side(parts: Sequence[Tallies]) -> Tallies:
    """The tallies of all CP lengths, from those of some at a time."""
    joined = dict(parts[0])
    for name in joined.keys() - {"meter"}:
        means = np.concatenate([part[name].mean for part in parts])
        squares = np.concatenate([part[name].squares for part in parts])
        joined[name] = Tally(joined[name].count, means, squares)
    return joined


def _mean_user(values: Real) -> Real:
    """The mean over subcarriers and users; by a product, since a short last axis is slow to sum."""
    *_, subcarriers, _, users = values.shape
    over_users = values.reshape(-1, users) @ np.full(users, 1 / (users * subcarriers))
    return over_users.reshape(values.shape[:-1]).sum(axis=-2)
