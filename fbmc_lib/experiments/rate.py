"""The ergodic rate over drops, by simulation or in closed form."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from fbmc_lib.analysis.moments import CLOSED_FORMS, require_closed_form
from fbmc_lib.analysis.rate import ACCOUNTINGS
from fbmc_lib.arrays import Real
from fbmc_lib.errors import ClosedFormWarning, InputError, require_choice
from fbmc_lib.experiments.limits import longest_delay, require_feasible
from fbmc_lib.experiments.rate_chunks import rate_chunk, user_rate_chunk
from fbmc_lib.experiments.results import RateResult
from fbmc_lib.experiments.runner import Execution, run_chunks
from fbmc_lib.experiments.statistics import Tallies, merged
from fbmc_lib.experiments.study import (
    Study,
    checked_cp,
    checked_levels,
    drops_are_alike,
    plan_study,
)
from fbmc_lib.precoding.downlink import OFDM_SCHEMES
from fbmc_lib.precoding.power import noise_power_w, watts
from fbmc_lib.scenario import Scenario

METHODS = ("simulation", *CLOSED_FORMS)
USUAL_SNR_DB = (-10, 0, 10, 20, 30, 40, 50)
USUAL_DROPS_AND_DRAWS = (200, 2)
THEORY_TOLERANCE = 0.1
"""``method="theory"`` warns when its interference is further than this from the exact one."""


def rate(
    scenario: Scenario | None = None,
    *,
    scheme: str = "proposed",
    method: str = "simulation",
    accounting: str = "coherent",
    snr_db: float | Sequence[float] | None = None,
    user: int | None = None,
    cp: int | None = None,
    drops: int | None = None,
    draws: int | None = None,
    seed: int = 0,
    jobs: int | None = 1,
    scheduler: str | None = None,
    cache: bool = True,
    progress: bool = False,
) -> RateResult:
    """The rate per user of Eq. (14), or of Eq. (33) for OFDM. Rates are averaged, never powers.

    Args:
        scenario: the system; the paper's by default.
        scheme: proposed, conventional, single-tap, ofdm, aligned or ofdm-aligned.
        method: simulation, theory (the paper's closed form) or exact (exact moments).
        accounting: coherent adds the APs' amplitudes; paper adds their powers, as Eq. (13) does.
        snr_db: ρ; −10 to 50 dB by default. Leave it out if the scenario has a power limit.
        user: counted from 0; the average over users by default.
        cp: OFDM's CP length; by default the one with the best mean rate at each SNR.
        drops: sets of positions; 200 by default, or 1 for a fixed layout.
        draws: fading realisations per drop; 2 by default, or 400 in all for a fixed layout.
        seed: with the options above, all that the result depends on.
        jobs: worker processes; ``None`` takes every core.
        scheduler: the address of a Dask scheduler to do the work.
        cache: keep finished chunks on disk, and use those already there.
        progress: show a bar on standard error.

    >>> rate(method="theory", snr_db=10, drops=20).rate.round(1).tolist()
    [10.2]
    """
    require_choice("accounting", accounting, ACCOUNTINGS)
    study = plan_study(scenario, scheme, user, drops, draws, seed, USUAL_DROPS_AND_DRAWS)
    levels_db, noise = _noise_levels(study.scenario, snr_db)
    cps = candidate_cps(study, checked_cp(cp, study))
    study = require_runnable(study, method)
    totals = tally_rates(
        study, method, noise[None], cps, Execution(jobs, scheduler, cache, progress)
    )

    if ratio := totals.get(f"{accounting} theory ratio"):
        _warn_if_far(float(ratio.mean[0]))
    rates = totals[f"{accounting} rate"]
    best = rates.mean.argmax(axis=0)
    at_best = (best, np.arange(len(noise)))
    certain = method in CLOSED_FORMS and drops_are_alike(study.scenario)
    powers = totals[f"{accounting} powers"]
    signal, interference = powers.mean[best[-1]].tolist()
    interference_stderr = 0.0 if certain else float(powers.stderr[best[-1], 1])
    return RateResult(
        scenario=scenario or study.scenario,
        scheme=scheme,
        method=method,
        accounting=accounting,
        user=study.user,
        drops=study.drops,
        draws=study.draws,
        seed=study.seed,
        snr_db=levels_db,
        rate=rates.mean[at_best],
        stderr=np.zeros(len(noise)) if certain else rates.stderr[at_best],
        cp=np.array(cps)[best] if scheme in OFDM_SCHEMES else None,
        signal=signal if study.scenario.layout else None,
        interference=interference if study.scenario.layout else None,
        interference_stderr=interference_stderr if study.scenario.layout else None,
    )


def user_rates(result: RateResult, **execution: Any) -> Real:
    """The rates that ``result`` is the mean of, for a CDF; shape (drops, users, SNRs).

    Each is a user's mean over the draws of a drop. A fixed layout gives one row. The keywords
    are ``jobs``, ``scheduler``, ``cache`` and ``progress``, as in ``rate``.
    """
    study = Study(
        result.scenario.replace(name=""),
        result.scheme,
        result.user,
        result.drops,
        result.draws,
        result.seed,
    )
    limited = study.scenario.ap_power_dbm is not None
    noise = _noise_levels(study.scenario, None if limited else result.snr_db.tolist())[1]
    cps = (0,) * len(noise) if result.cp is None else tuple(result.cp.tolist())
    compute = partial(user_rate_chunk, study, result.method, result.accounting, tuple(noise), cps)
    chunks = run_chunks(compute, study.chunk_count, Execution(**execution), f"{study.scheme} users")
    if drops_are_alike(study.scenario):
        return merged(chunks)["rates"].mean
    return np.concatenate([chunk["rates"].mean for chunk in chunks])


def require_runnable(study: Study, method: str) -> Study:
    """Refuse what ``method`` cannot do, and leave out the sampling that it does not need."""
    require_choice("method", method, METHODS)
    if method in CLOSED_FORMS:
        require_closed_form(study.scenario, study.scheme, method)
        study = replace(study, draws=1, drops=1 if drops_are_alike(study.scenario) else study.drops)
    require_feasible(study.scenario, study.scheme, method)
    return study


def candidate_cps(study: Study, cp: int | None) -> range:
    """The CP lengths to enumerate. FBMC has the one length 0."""
    if cp is None and study.scheme in OFDM_SCHEMES:
        return range(longest_delay(study.scenario) + 1)
    return range(cp or 0, (cp or 0) + 1)


def tally_rates(
    study: Study, method: str, noise: Real, cps: range, execution: Execution
) -> Tallies:
    """Rates (CP lengths, levels) and powers (CP lengths, 2), under both accountings at once.

    ``noise`` is σ², of shape (1 or CP lengths, levels).
    """
    if len(cps) * noise.shape[1] * len(study.users) > 2e7:
        raise InputError(
            "too many CP lengths × SNR values × users; reduce the SNR values or fix cp"
        )
    compute = partial(rate_chunk, study, method, noise.tolist(), cps)
    return merged(run_chunks(compute, study.chunk_count, execution, f"{study.scheme} {method}"))


def _noise_levels(scenario: Scenario, snr_db: float | Sequence[float] | None) -> tuple[Real, Real]:
    """The SNRs to report, in dB, and σ² at each."""
    levels_db = np.array(checked_levels("snr_db", snr_db, USUAL_SNR_DB, scenario))
    if scenario.ap_power_dbm is None:
        return levels_db, 10 ** (-levels_db / 10)
    noise = np.array([noise_power_w(scenario)])
    return 10 * np.log10(watts(scenario.ap_power_dbm) / noise), noise


def _warn_if_far(ratio: float) -> None:
    if abs(ratio - 1) > THEORY_TOLERANCE:
        message = (
            f"the paper's closed form gives {ratio:.2f} times the exact interference here; "
            "use --method exact"
        )
        warnings.warn(message, ClosedFormWarning, stacklevel=3)
