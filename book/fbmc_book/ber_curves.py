"""A whole BER curve on one set of drops: a control variate, with importance sampling of the rest.

The closed form guesses the BER of a large pool of drops, and the link finds how far it is off on a
few. The pool holds the rare positions that a few drops would miss, on the slope as on the floor.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy.special import erfc

from fbmc_lib.analysis.rate import cp_efficiency
from fbmc_lib.arrays import Integer, Real
from fbmc_lib.experiments.chunks import chunks_of
from fbmc_lib.experiments.frames import COUNTED_SLOTS, Levels, errors_by_drop, frame_slots
from fbmc_lib.experiments.limits import require_feasible
from fbmc_lib.experiments.rare_errors import _guide, _powers, lowest_ber_cps
from fbmc_lib.experiments.rate import candidate_cps
from fbmc_lib.experiments.results import BerResult
from fbmc_lib.experiments.statistics import Tallies, Tally
from fbmc_lib.experiments.study import Study, checked_levels, plan_study
from fbmc_lib.running.runner import Execution
from fbmc_lib.scenario import Scenario
from fbmc_lib.waveform.qam import bits_per_symbol

_UNIFORM_SHARE = 0.2  # the ordinary drops decide the slope
_CHOICE = 40  # the generator's purpose, apart from those of a study


def ber_curves(
    scenario: Scenario,
    scheme: str,
    ebn0_db: Mapping[int, Sequence[float]],
    *,
    pool: int,
    drops: Mapping[int, int],
    draws: int,
    seed: int,
    **options: Any,
) -> Iterator[BerResult]:
    """A semi-analytic curve for each QAM order in ``ebn0_db``; OFDM has ``cp="ber"``.

    The keywords are those of ``ber``, with ``pool`` for ``guide_drops``, and ``drops`` by order.
    """
    if scenario.receiver == "statistical":  # it decides as the paper's does
        scenario = scenario.replace(receiver="paper")
    study = plan_study(scenario, scheme, None, max(drops.values()), draws, seed, (1, 1))
    require_feasible(study.scenario, study.design, "link", frame_slots(study))
    execution = Execution(**options)
    curves = [_levels(study, qam, values, execution) for qam, values in ebn0_db.items()]
    cps = np.unique(np.concatenate([levels.cps for levels in curves]))
    compute = partial(_power_chunk, _guide(study, pool), cps)
    chunks = chunks_of(compute, replace(execution, cache=False), "guide")
    powers = np.concatenate([chunk["powers"].mean for chunk in chunks])

    for levels in curves:
        signal, interference = powers[:, np.searchsorted(cps, levels.cps)].transpose(2, 0, 1, 3)
        guesses, doubled = (_guesses(levels, signal, n * interference) for n in (1, 2))
        chances = pick_chances(doubled - guesses)
        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(_CHOICE, levels.qam)))
        picks = spread_picks(chances, drops[levels.qam], rng)
        chosen = replace(study, drops=len(picks), placings=tuple(picks.tolist()))
        errors = errors_by_drop(chosen, levels, execution)
        symbols = scenario.users * scenario.subcarriers * COUNTED_SLOTS // 2
        frame_bits = symbols * bits_per_symbol(levels.qam)
        mean, stderr = corrected_mean(errors / frame_bits, guesses, picks, chances)
        yield BerResult(
            scenario=scenario,
            scheme=study.scheme,
            qam=levels.qam,
            user=None,
            drops=len(picks),
            draws=draws,
            seed=seed,
            ebn0_db=np.array(ebn0_db[levels.qam], float),
            ber=mean,
            stderr=stderr,
            errors=np.rint(errors.sum(axis=0) * draws).astype(np.int64),
            bits=frame_bits * len(picks) * draws,
            cp=levels.cps if study.design.is_ofdm else None,
            guide_drops=pool,
            method=levels.method,
        )


def pick_chances(doubts: Real) -> Real:
    """Each drop's chance, from how far its guesses may be off; ``doubts`` is (pool, levels)."""
    doubts = abs(doubts) + np.finfo(float).tiny
    shares = (doubts / doubts.sum(axis=0)).mean(axis=1)
    return (1 - _UNIFORM_SHARE) * shares + _UNIFORM_SHARE / len(doubts)


def spread_picks(chances: Real, count: int, rng: np.random.Generator) -> Integer:
    """One pick from each of ``count`` equally likely slices, so that no kind of drop is missed."""
    order = np.argsort(chances.round(15), kind="stable")
    places = (np.arange(count) + rng.random(count)) / count
    return order[np.searchsorted(chances[order].cumsum()[:-1], places)]


def corrected_mean(found: Real, guesses: Real, picks: Integer, chances: Real) -> tuple[Real, Real]:
    """The mean over all possible drops, and its standard error.

    ``found`` is (picks, levels), and ``guesses`` is (pool, levels). The picks' error comes from
    the steps between neighbouring slices. The pool is a sample too, and adds an error of its own.
    """
    weights = 1 / (len(chances) * chances[picks, None])
    corrections, count = weights * (found - guesses[picks]), len(picks)
    mean = guesses.mean(axis=0) + corrections.mean(axis=0)
    # Far below what the picks can resolve, a correction may overshoot. The guess is then left out.
    mean = np.where(mean > 0, mean, (weights * found).mean(axis=0))
    within_slices = (np.diff(corrections, axis=0) ** 2).sum(axis=0) / (2 * (count - 1) or np.nan)
    between_drops = (weights * (found - mean) ** 2).mean(axis=0)
    return mean, np.sqrt(within_slices / count + between_drops / len(chances))


def _levels(study: Study, qam: int, ebn0_db: Sequence[float], execution: Execution) -> Levels:
    ebn0 = 10 ** (np.array(checked_levels("ebn0_db", ebn0_db, (), study.scenario)) / 10)
    cps = np.array(candidate_cps(study, None))
    efficiency = cp_efficiency(study.scenario.subcarriers, cps)[:, None]
    noise = 2 / (bits_per_symbol(qam) * efficiency * ebn0)
    best: Integer = np.zeros(len(ebn0), np.int64)
    if len(cps) > 1:
        best = lowest_ber_cps(study, qam, noise, cps.tolist(), execution)
    return Levels(qam, "semi-analytic", noise[best, np.arange(len(best))], cps[best])


def _power_chunk(guide: Study, cps: Integer, chunk: int) -> Tallies:
    """Shape (drops, CP lengths, signal and interference, users)."""
    blocks = [np.stack(both, axis=2) for both in _powers(guide, cps, chunk)]
    return {"powers": Tally.of_means(1, np.concatenate(blocks))}


def _guesses(levels: Levels, signal: Real, interference: Real) -> Real:
    """The BER from the nearest thresholds, if interference were Gaussian; shape (pool, levels)."""
    qam, sinr = levels.qam, signal / (interference + levels.noise[:, None] / 2)
    per_bit = 2 * (1 - qam**-0.5) / bits_per_symbol(qam)
    return per_bit * erfc(np.sqrt(1.5 / (qam - 1) * sinr)).mean(axis=-1)
