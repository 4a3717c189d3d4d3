"""A rate's result drop by drop: each user's rate, and each AP's power."""

import warnings
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from fbmc_lib.arrays import Real
from fbmc_lib.errors import FbmcWarning, InputError
from fbmc_lib.experiments.chunks import chunks_of
from fbmc_lib.experiments.engines import choose_engine
from fbmc_lib.experiments.pitfalls import require_finite
from fbmc_lib.experiments.rate_chunks import user_rate_chunk
from fbmc_lib.experiments.results import RateResult
from fbmc_lib.experiments.statistics import Tallies, Tally
from fbmc_lib.experiments.study import Study, plan_study
from fbmc_lib.own_code import LAWS
from fbmc_lib.precoding.conditions import unknown_statistics
from fbmc_lib.precoding.power import noise_power_w
from fbmc_lib.precoding.schemes import as_scheme
from fbmc_lib.running.runner import Execution


def user_rates(result: RateResult, **execution: Any) -> Real:
    """The rates that ``result`` is the mean of, for a CDF; shape (drops, users, SNRs).

    Each is a user's mean over the draws of a drop. A fixed layout gives one row. The keywords
    are ``jobs``, ``scheduler``, ``cache`` and ``progress``, as in ``rate``. Of a guided result
    they are the simulated drops alone, whose mean is less sure than the result.
    """
    study, noise = _study_and_noise(result)
    cps = (0,) * len(noise) if result.cp is None else tuple(result.cp.tolist())
    compute = partial(user_rate_chunk, study, result.method, result.accounting, tuple(noise), cps)
    rates = _by_drop(compute, Execution(**execution), "rates")
    mean = rates.mean(axis=(0, 1))
    if study.holds_functions and not result.guide_drops and not np.allclose(mean, result.rate):
        worst = abs(mean - result.rate).argmax()
        message = (
            f"these rates have the mean {mean[worst]:.4g}, but the result has "
            f"{result.rate[worst]:.4g}: a function of scheme {study.scheme}, the fading or the "
            "path_loss no longer gives the same, as when a global has changed, or the result was "
            "edited"
        )
        warnings.warn(message, FbmcWarning, stacklevel=2)
    return rates


def ap_powers(result: RateResult, **execution: Any) -> Real:
    """The mean power in watts that each AP radiates for ``result``; shape (drops, aps, SNRs).

    Without a power limit, it is what each SNR takes at the scenario's noise figure. The drops and
    the keywords are those of ``user_rates``.

    >>> from fbmc_lib import Scenario, rate
    >>> ap_powers(rate(Scenario(aps=2, ap_power_dbm=30), drops=1)).round(3).tolist()
    [[[1.0], [1.0]]]
    """
    study, noise = _study_and_noise(result)
    scenario = study.scenario
    if scenario.antennas == 1 and not unknown_statistics(scenario, study.design, study.fading):
        raise InputError(
            "with one antenna the AP inverts each fade, so its mean power is infinite; "
            "ap_powers needs antennas of at least 2"
        )
    powers = _by_drop(partial(_ap_power_chunk, study), Execution(**execution), "powers")
    return powers[..., None] * noise_power_w(scenario) / noise


def _study_and_noise(result: RateResult) -> tuple[Study, Real]:
    """What gave a result, and σ² at each of its SNRs."""
    if not isinstance(result, RateResult):
        raise InputError(f"this needs a result of rate, not a {type(result).__name__}")
    design = as_scheme(result.scheme, result.design)
    counts = (result.drops, result.draws)
    laws = {law: getattr(result, law) for law in LAWS}
    study = plan_study(result.scenario, design, result.user, *counts, result.seed, counts, **laws)
    noise = 10 ** (-result.snr_db / 10)
    if study.scenario.ap_power_dbm is not None:
        noise = np.array([noise_power_w(study.scenario)])
    return replace(study, work=choose_engine(study, result.method).work), noise


def _by_drop(compute: "partial[Tallies]", execution: Execution, name: str) -> Real:
    """The rows of all chunks, one for each drop; their mean, as one row, if the drops are alike."""
    chunks = [chunk[name] for chunk in chunks_of(compute, execution, name)]
    rows = np.concatenate([chunk.mean for chunk in chunks])
    require_finite(rows, compute.args[0])
    if not compute.args[0].drops_are_alike:
        return rows
    draws = [chunk.count for chunk in chunks for _ in chunk.mean]
    return np.average(rows, axis=0, weights=draws, keepdims=True)


def _ap_power_chunk(study: Study, chunk: int) -> Tallies:
    """The mean power per sample that each AP radiates in each drop of the chunk."""
    trials = list(study.trials(chunk))
    powers = [(t.link.weights**2 * t.link.unweighted_power()).sum(axis=-1) for t in trials]
    return {"powers": Tally.of_means(trials[0].draws, np.array(powers))}
