"""A BER that rare drops decide: importance sampling of the drops, ranked by the closed form.

The closed form only guesses each drop's BER, as if its interference were Gaussian. The errors are
still found on the link, and a drop chosen with probability p from n has the weight 1/(np).
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from fbmc_lib.arrays import Integer, Real
from fbmc_lib.errors import InputError
from fbmc_lib.experiments.chunks import chunks_of
from fbmc_lib.experiments.engines import Request, receptions
from fbmc_lib.experiments.frames import Levels, errors_by_drop, plain_errors
from fbmc_lib.experiments.guide import guide_of, is_stand_in
from fbmc_lib.experiments.limits import MAX_SAMPLES, require_feasible
from fbmc_lib.experiments.statistics import Tallies, Tally, add_to, merged
from fbmc_lib.experiments.study import Study
from fbmc_lib.running.runner import Execution

_CP_DROPS = 20_000
MOST_GUESSES = 20_000_000
"""The most ``guide_drops`` × levels."""
_USUAL_POOL = 100_000
_POOL_A_DROP = 2000
_LINKS_IN_A_POOL = 32 * _USUAL_POOL  # a larger network has as many rare links in fewer drops
_UNIFORM_SHARE = 0.1  # no drop is left out, however wrong the guess
_CAUTIOUS_SHARE = 0.5
_INTERFERENCE_MARGIN = 2  # fading makes the interference burstier than a Gaussian
_PLAIN_ERROR = 0.03  # plain sampling is kept where the positions add less relative error than this
_CHOICE = 4  # the generator's purpose, after those of a study


def usual_pool(study: Study, levels: int) -> int | None:
    """The default of ``guide_drops``; ``None`` where no drop is rare, or no guide can run."""
    scenario = study.scenario
    if scenario.paths is not None:  # every snapshot is sent
        return None
    pool = min(_USUAL_POOL, _POOL_A_DROP * study.drops)
    pool = min(pool, _LINKS_IN_A_POOL // (scenario.aps * scenario.users))
    pool = min(max(pool, 10 * study.drops), MOST_GUESSES // levels, MAX_SAMPLES)
    try:
        guide = error_guide(study, pool)
        require_feasible(guide.scenario, guide.design, "exact")
    except InputError:
        return None
    return None if guide.drops_are_alike or pool <= study.drops else pool


def lowest_ber_cps(
    study: Study, qam: int, noise: Real, cps: Sequence[int], execution: Execution
) -> Integer:
    """At each level, which of ``cps`` has the lowest mean guess; ``noise`` is (CPs, levels)."""
    guide = error_guide(study, _CP_DROPS)
    compute = partial(_mean_guess_chunk, guide, qam, noise.tolist(), cps)
    return merged(chunks_of(compute, execution, "CP"))["guess"].mean.argmin(axis=0)


def guided_errors(
    study: Study, pool: int, levels: Levels, execution: Execution, cautious: bool
) -> tuple[Real, Real, Integer, Real]:
    """``plain_errors``, with the drops chosen among ``pool`` at the levels that need it.

    The fourth array holds the largest weight that a drop can have at each level. If ``cautious``,
    a guide that is only a stand-in chooses half of the drops, and the others come as they are: the
    errors that it cannot see may be in every drop.
    """
    count = len(levels.noise)
    guide = error_guide(study, pool)
    uniform = _CAUTIOUS_SHARE if cautious and is_stand_in(guide, study) else _UNIFORM_SHARE
    compute = partial(_guess_chunk, guide, levels)
    # A guess takes less time to make again than it takes room to keep.
    chunks = chunks_of(compute, replace(execution, cache=False), "guide")
    guesses = np.concatenate([chunk["guess"].mean for chunk in chunks]) + np.finfo(float).tiny
    guesses /= guesses.sum(axis=0)
    rare = pool * guesses.std(axis=0) > _PLAIN_ERROR * np.sqrt(study.drops)

    mean, stderr, counted = np.zeros(count), np.zeros(count), np.zeros(count, np.int64)
    if not rare.all():
        found = plain_errors(study, levels.at(~rare), execution)
        mean[~rare], stderr[~rare], counted[~rare] = found
    if rare.any():
        chances = (1 - uniform) * guesses[:, rare].mean(axis=1) + uniform / pool
        rng = np.random.default_rng(np.random.SeedSequence(study.seed, spawn_key=(_CHOICE,)))
        picks = rng.choice(pool, study.drops, p=chances)
        chosen = replace(study, placings=tuple(picks.tolist()))
        errors = errors_by_drop(chosen, levels.at(rare), execution)
        mean[rare], stderr[rare] = weighted_mean(errors, picks, chances)
        counted[rare] = np.rint(errors.sum(axis=0) * study.draws)
    return mean, stderr, counted, np.where(rare, 1 / uniform, 1)


def weighted_mean(values: Real, picks: Integer, chances: Real) -> tuple[Real, Real]:
    """The mean over all possible drops, and its standard error, from the ``picks`` of a pool.

    The pool is a sample too. So the error is summed over its drops, each with all its picks: what
    they add to the estimate, and what the drop's own chance takes from the others.
    """
    pool, count = len(chances), len(picks)
    terms = values / (pool * chances[picks, None])
    mean = terms.mean(axis=0)
    influence = np.outer(chances - 1 / pool, mean)
    np.add.at(influence, picks, (terms - mean) / np.sqrt(count * (count - 1) or np.nan))
    return mean, np.sqrt((influence**2).sum(axis=0))


def error_guide(study: Study, drops: int) -> Study:
    """A receiver that divides by the mean gain suffers that gain's variance as interference."""
    knows_gain = study.scenario.receiver == "one-tap"
    scenario = study.scenario.replace(receiver="paper" if knows_gain else "statistical")
    return guide_of(replace(study, scenario=scenario), drops)


def _mean_guess_chunk(
    guide: Study, qam: int, noise: list[list[float]], cps: Sequence[int], chunk: int
) -> Tallies:
    levels = np.array(noise).T[..., None]
    total: Tallies = {}
    for signal, interference in guide_powers(guide, np.array(cps), chunk):
        guesses = [_guess(qam, signal, interference + level / 2) for level in levels]
        add_to(total, {"guess": Tally.of(np.stack(guesses, axis=-1))})
    return total


def _guess_chunk(guide: Study, levels: Levels, chunk: int) -> Tallies:
    lengths, which = np.unique(levels.cps, return_inverse=True)
    guesses = []
    for signal, interference in guide_powers(guide, lengths, chunk):
        disturbance = _INTERFERENCE_MARGIN * interference[:, which] + levels.noise[:, None] / 2
        guesses.append(_guess(levels.qam, signal[:, which], disturbance))
    return {"guess": Tally.of_means(1, np.concatenate(guesses))}


def guide_powers(guide: Study, cps: Integer, chunk: int) -> Iterator[tuple[Real, Real]]:
    """Signal and interference, shape (drops, CP lengths, users)."""
    for _, (block,) in receptions(guide, Request("exact", guide.users, cps), chunk):
        found = block["coherent"]
        yield np.maximum(found.signal[0, :, 0], 0), np.maximum(found.interference[0, :, 0], 0)


def _guess(qam: int, signal: Real, disturbance: Real) -> Real:
    """The chance of crossing the nearest threshold, up to a factor, summed over the users."""

    from scipy.special import erfc

    return erfc(np.sqrt(1.5 / (qam - 1) * signal / disturbance)).sum(axis=-1)
