"""A rate's result drop by drop: each user's rate, and each AP's power."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fbmc_lib.analysis.rate import frame_efficiency
from fbmc_lib.arrays import Integer, Real
from fbmc_lib.errors import InputError
from fbmc_lib.experiments.chunks import chunks_of, require_finite
from fbmc_lib.experiments.engines import choose_engine
from fbmc_lib.experiments.planning import plan_study, transmitters
from fbmc_lib.experiments.rate_chunks import sample_rates
from fbmc_lib.experiments.results import RateResult
from fbmc_lib.experiments.statistics import Tallies, Tally
from fbmc_lib.experiments.study import Study
from fbmc_lib.precoding.conditions import unknown_statistics
from fbmc_lib.precoding.downlink import Downlink
from fbmc_lib.precoding.power import noise_power_w
from fbmc_lib.running.runner import Execution


def user_rates(result: RateResult, **execution: Any) -> Real:
    """The rates that ``result`` is the mean of, for a CDF; shape (drops, users, SNRs).

    Each is a user's mean over the draws of a drop. A fixed layout gives one row. Of a guided result
    they are the simulated drops alone, whose mean is less sure than the result.

    A result keeps them unless they are very many. They are then computed again, with the keywords
    ``jobs``, ``scheduler``, ``cache`` and ``progress`` as in ``rate``.
    """
    study, _ = next(studies_of(result))
    rates = rates_by_sample(result, Execution(**execution))
    mean = rates.mean(axis=(0, 1))
    if study.holds_functions and not result.guide_drops and not np.allclose(mean, result.rate):
        worst = abs(mean - result.rate).argmax()
        raise InputError(
            f"these rates have the mean {mean[worst]:.4g}, but the result has "
            f"{result.rate[worst]:.4g}: a function of scheme {result.scheme}, the fading or the "
            "path_loss no longer gives the same, as when a global has changed; run rate again"
        )
    return rates.mean(axis=0, keepdims=True) if study.drops_are_alike else rates.copy()


def ap_powers(result: RateResult, **execution: Any) -> Real:
    """The mean power in watts that each AP radiates for ``result``; shape (drops, aps, SNRs).

    Without a power limit, it is what each SNR takes at the scenario's noise figure. The drops and
    the keywords are those of ``user_rates``.

    >>> from fbmc_lib import Scenario, rate
    >>> ap_powers(rate(Scenario(aps=2, ap_power_dbm=30), drops=1)).round(3).tolist()
    [[[1.0], [1.0]]]
    """
    study, _ = next(studies_of(result))  # all forms of OFDM radiate the same
    scenario = study.scenario
    if scenario.antennas == 1 and not unknown_statistics(scenario, study.design, study.fading):
        raise InputError(
            "with one antenna the AP inverts each fade, so its mean power is infinite; "
            "ap_powers needs antennas of at least 2"
        )
    compute = partial(_ap_power_chunk, study)
    chunks = [chunk["powers"] for chunk in chunks_of(compute, Execution(**execution), "powers")]
    powers = np.concatenate([chunk.mean for chunk in chunks])
    require_finite(powers, study)
    if study.drops_are_alike:
        draws = [chunk.count for chunk in chunks for _ in chunk.mean]
        powers = np.average(powers, axis=0, weights=draws, keepdims=True)
    return powers[..., None] * noise_power_w(scenario) / noise_of(result)


def rates_by_sample(result: RateResult, execution: Execution) -> Real:
    """Each user's rate in each drop, or each draw of a fixed layout; (samples, users, SNRs)."""
    if result.samples is not None:
        return result.samples
    noise, cps = noise_of(result), cps_of(result)
    by_level: dict[int, Real] = {}
    for study, levels in studies_of(result):
        options = (result.method, result.accounting, noise[levels], cps[levels], execution)
        rates = np.moveaxis(sample_rates(study, *options), -1, 0)
        by_level.update(zip(np.flatnonzero(levels).tolist(), rates, strict=True))
    return np.stack([by_level[level] for level in range(len(noise))], axis=-1)


def studies_of(result: RateResult) -> Iterator[tuple[Study, NDArray[np.bool_]]]:
    """What gave a result, and at which of its levels. Only ``ofdm-best`` has several studies."""
    if not isinstance(result, RateResult):
        raise InputError(f"this needs a result of rate, not a {type(result).__name__}")
    whole = plan_study(
        result.scenario,
        result.design or result.scheme,
        user=result.user,
        drops=result.drops,
        draws=result.draws,
        seed=result.seed,
        fading=result.fading,
        path_loss=result.path_loss,
        across_band=result.across_band,
    )
    for study in transmitters(whole):
        levels = np.ones(len(result.rate), bool)
        if result.best_timing is not None:
            levels &= result.best_timing == study.scenario.timing
            levels &= result.best_aligned == study.design.aligned
        if levels.any():
            yield replace(study, work=choose_engine(study, result.method).work), levels


def noise_of(result: RateResult) -> Real:
    """σ² at each of a result's levels."""
    if result.scenario.ap_power_dbm is None:
        return 10 ** (-result.snr_db / 10)
    return np.array([noise_power_w(result.scenario)])


def cps_of(result: RateResult) -> Integer:
    """The CP length at each of a result's levels; 0 for FBMC."""
    return np.zeros(len(result.rate), np.int64) if result.cp is None else result.cp


def duty(link: Downlink) -> float:
    """Without a power limit: a trimmed frame's mean power, over that of an endless one."""
    trimmed = link.scenario.frame_margin is not None and not link.design.is_ofdm
    return frame_efficiency(link.scenario) if trimmed else 1.0


def radiated(link: Downlink) -> Real:
    """The mean power per sample of each AP."""
    if link.meter is not None:
        return link.meter.watts
    return duty(link) * (link.weights**2 * link.unweighted_power()).sum(axis=-1)


def _ap_power_chunk(study: Study, chunk: int) -> Tallies:
    trials = list(study.trials(chunk))
    powers = np.array([radiated(trial.link) for trial in trials])
    return {"powers": Tally.of_means(trials[0].draws, powers)}
