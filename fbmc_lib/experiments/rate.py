"""The ergodic rate over drops, by simulation or in closed form."""

import warnings
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from fbmc_lib.analysis.moments import CLOSED_FORMS, require_closed_form
from fbmc_lib.analysis.rate import ACCOUNTINGS
from fbmc_lib.arrays import Integer, Real
from fbmc_lib.errors import ClosedFormWarning, InputError, require_choice
from fbmc_lib.experiments import ergodic_check, sizes
from fbmc_lib.experiments.chunks import chunks_of
from fbmc_lib.experiments.engines import choose_engine, in_closed_form
from fbmc_lib.experiments.guide import checked_guide_drops, guide_of
from fbmc_lib.experiments.limits import longest_delay, require_feasible
from fbmc_lib.experiments.pitfalls import require_finite, warn_of_pitfalls, warn_of_poor_moments
from fbmc_lib.experiments.rate_chunks import rate_chunk
from fbmc_lib.experiments.results import RateResult
from fbmc_lib.experiments.statistics import Tallies, Tally, add_to, over_sets
from fbmc_lib.experiments.study import (
    Study,
    checked_cp,
    checked_levels,
    plan_study,
)
from fbmc_lib.precoding.power import noise_power_w, watts
from fbmc_lib.precoding.schemes import Scheme
from fbmc_lib.running.runner import Execution
from fbmc_lib.scenario import Scenario

METHODS = ("simulation", *CLOSED_FORMS)
"""The methods that take either accounting. ``ergodic`` takes the coherent one alone."""
USUAL_SNR_DB = (-10, 0, 10, 20, 30, 40, 50)
USUAL_DROPS_AND_DRAWS = sizes.RATE_DROPS_AND_DRAWS
STATISTICAL_DROPS_AND_DRAWS = sizes.STATISTICAL_DROPS_AND_DRAWS
"""The defaults for ``receiver=statistical``, whose moments each drop estimates from its draws."""
THEORY_TOLERANCE = 0.1
"""``method="theory"`` warns when its interference is further than this from the exact one."""


def rate(
    scenario: Scenario | None = None,
    *,
    scheme: str | Scheme = "proposed",
    method: str = "simulation",
    accounting: str = "coherent",
    snr_db: float | Sequence[float] | None = None,
    user: int | None = None,
    cp: int | None = None,
    drops: int | None = None,
    draws: int | None = None,
    seed: int = 0,
    guide_drops: int | None = None,
    fading: Callable[..., Any] | None = None,
    path_loss: Callable[..., Any] | None = None,
    jobs: int | None = 1,
    scheduler: str | None = None,
    cache: bool = True,
    progress: bool = False,
) -> RateResult:
    """The rate per user of Eq. (14), or of Eq. (33) for OFDM. Rates are averaged, never powers.

    Args:
        scenario: the system; the paper's by default.
        scheme: ``proposed``, ``conventional``, ``single-tap``, ``ofdm``, ``aligned``,
            ``ofdm-aligned``, or a ``Scheme``.
        method: ``simulation``; ``theory``, the paper's closed form; ``exact``, which is Eq. (14)
            on exact moments; or ``ergodic``, the mean rate from those moments without the step in
            (14). ``theory`` and ``ergodic`` warn where they are far off.
        accounting: ``coherent`` adds the APs' amplitudes; ``paper`` adds their powers, as
            Eq. (13) does.
        snr_db: ρ; −10 to 50 dB by default. Leave it out if the scenario has a power limit.
        user: counted from 0; the average over users by default.
        cp: OFDM's CP length; by default the one with the best mean rate at each SNR.
        drops: sets of positions; 200 by default, or 1 for a fixed layout.
        draws: fading realisations per drop; 2 by default, or 400 in all for a fixed layout.
            The ``statistical`` receiver takes 32 drops of 100. Given paths take each snapshot once.
        seed: with the other options, all that the result depends on.
        guide_drops: let the closed form, on so many more drops, take the positions' share out of a
            simulation's standard error. The estimate stays unbiased. Some thousands cost little.
        fading: your own channel law and estimates. ``fading(scenario, drop, taps, rng)`` gets a
            ``Drop`` and the library's draws of it, shape (draws, aps, paths, users, antennas), with
            the path loss in them. It returns the true taps and what the APs know of them, both in
            that shape. It is called many times a drop, needs a simulation, and is never cached.
        path_loss: your own large-scale law. ``path_loss(scenario, drop, rng)`` returns each link's
            loss in dB, shadowing included, shape (aps, users). It is called once for each drop, and
            replaces that ``Drop``'s gains before anything uses them, for every method. Each drop
            of a fixed layout is then a sample. It is never cached. Like ``fading``, it gets a copy
            of the ``Drop``, so edits to that have no effect. Draw only from ``rng``: a check or a
            guide may make the same drop again, and then passes the same generator.
        jobs: worker processes; ``None`` takes every core.
        scheduler: the address of a Dask scheduler to do the work.
        cache: keep finished chunks on disk, and use those already there.
        progress: show a bar on standard error.

    >>> rate(method="theory", snr_db=10, drops=20).rate.round(1).tolist()
    [10.2]
    """
    study = plan_study(
        scenario,
        scheme,
        user,
        drops,
        draws,
        seed,
        USUAL_DROPS_AND_DRAWS,
        fading=fading,
        simulates_rate=method == "simulation",
        path_loss=path_loss,
    )
    _require_accounting(accounting, study, method)
    levels_db, noise = _noise_levels(study.scenario, snr_db)
    cps: Sequence[int] = candidate_cps(study, checked_cp(cp, study))
    study = require_runnable(study, method)
    guide_drops = checked_guide_drops(guide_drops, study, method)
    execution = Execution(jobs, scheduler, cache, progress)
    warn_of_pitfalls(study)

    cps = _shortlisted(cps, study, noise, execution, accounting)
    guide = None if guide_drops is None else guide_of(study, study.drops)
    totals = tally_rates(study, method, noise[None], cps, execution, accounting, guide)
    _warn_if_far(totals, accounting)
    rates = totals[f"{accounting} rate"]
    mean, stderr = rates.mean, _stderr(rates, study, method)
    if guide_drops is not None:
        closed = _on_further_drops(study, guide_drops, noise, cps, execution, accounting)
        mean, stderr = mean + closed.mean, np.hypot(stderr, closed.stderr)
    require_finite(mean, study)

    best_cp, levels = mean.argmax(axis=0), np.arange(len(noise))
    if method == "ergodic":
        _check_ergodic(study, levels_db, noise, np.take(cps, best_cp), execution)
    powers = _layouts_powers(totals[f"{accounting} powers"], best_cp[-1], study, method)
    return RateResult(
        scenario=scenario or study.scenario,
        scheme=study.scheme,
        method=method,
        accounting=accounting,
        user=study.user,
        drops=study.drops,
        draws=study.draws,
        seed=study.seed,
        snr_db=levels_db,
        rate=mean[best_cp, levels],
        stderr=stderr[best_cp, levels],
        cp=np.array(cps)[best_cp] if study.design.is_ofdm else None,
        guide_drops=guide_drops,
        design=study.design,
        fading=fading,
        path_loss=path_loss,
        **powers,
    )


def require_runnable(study: Study, method: str) -> Study:
    """Refuse what ``method`` cannot do, and leave out the sampling that it does not need."""
    require_choice("method", method, (*METHODS, "ergodic"))
    if method == "simulation":
        require_feasible(study.scenario, study.design, method)
        warn_of_poor_moments(study)
        return study
    require_closed_form(study.scenario, study.design, method, study.fading)
    require_feasible(study.scenario, study.design, method)
    return in_closed_form(study)


def candidate_cps(study: Study, cp: int | None) -> range:
    """The CP lengths to enumerate. FBMC has the one length 0."""
    if cp is None and study.design.is_ofdm:
        return range(longest_delay(study.scenario) + 1)
    return range(cp or 0, (cp or 0) + 1)


def tally_rates(
    study: Study,
    method: str,
    noise: Real,
    cps: Sequence[int],
    execution: Execution,
    accounting: str | None = None,
    guide: Study | None = None,
) -> Tallies:
    """Rates (CP lengths, levels) and powers (CP lengths, 2), by accounting.

    ``noise`` is σ², of shape (1 or CP lengths, levels). Both accountings are given, unless one is
    named and the other would cost more time. The closed-form rate of ``guide`` is taken off.
    """
    if len(cps) * noise.shape[1] * len(study.users) > 2e7:
        raise InputError(
            "too many CP lengths × SNR values × users; reduce the SNR values or fix cp"
        )
    both = accounting is None or choose_engine(study, method).gives_both
    options = {"accountings": ACCOUNTINGS if both else (str(accounting),), "guide": guide}
    compute = partial(rate_chunk, study, method, noise.tolist(), cps, **options)  # type: ignore[arg-type]
    chunks_a_set = study.chunks_a_set
    sets: dict[int, Tallies] = defaultdict(dict)
    for index, chunk in enumerate(chunks_of(compute, execution, method)):
        add_to(sets[index // chunks_a_set], chunk)
    return over_sets(sets.values())


def _require_accounting(accounting: str, study: Study, method: str) -> None:
    require_choice("accounting", accounting, ACCOUNTINGS)
    if accounting == "coherent":
        return
    if study.scenario.receiver != "paper":
        raise InputError(
            f"accounting paper has no single wanted gain, which receiver "
            f"{study.scenario.receiver} needs; use --accounting coherent"
        )
    if method == "ergodic":
        raise InputError(
            "method ergodic takes each stream's leakage as one amplitude, but accounting paper "
            "adds the APs' powers; use --accounting coherent, or --method exact"
        )


def _shortlisted(
    cps: Sequence[int], study: Study, noise: Real, execution: Execution, accounting: str
) -> Sequence[int]:
    """For given paths, where every subcarrier with every CP would take too long: the best CPs."""
    if not study.scenario.paths or len(cps) == 1:
        return cps
    search = replace(study, band_points=sizes.CP_SEARCH_SUBCARRIERS)
    totals = tally_rates(search, "simulation", noise[None], cps, execution, accounting)
    return np.unique(np.take(cps, totals[f"{accounting} rate"].mean.argmax(axis=0))).tolist()


def _on_further_drops(
    study: Study, drops: int, noise: Real, cps: Sequence[int], execution: Execution, accounting: str
) -> Tally:
    """The guide's rate on drops that the study has not seen."""
    guide = replace(guide_of(study, drops), placings=range(study.drops, study.drops + drops))
    totals = tally_rates(guide, "exact", noise[None], cps, execution, accounting)
    return totals[f"{accounting} rate"]


def _stderr(tally: Tally, study: Study, method: str) -> Real:
    """It is 0 where nothing is random."""
    fades = method == "simulation" and not sizes.draws_are_alike(study.scenario, study.fading)
    return tally.stderr if fades or not study.drops_are_alike else np.zeros_like(tally.mean)


def _layouts_powers(powers: Tally, cp: int, study: Study, method: str) -> dict[str, Any]:
    """A result's mean powers, which say something only where the positions are fixed."""
    found = {
        "signal": float(powers.mean[cp, 0]),
        "interference": float(powers.mean[cp, 1]),
        "interference_stderr": float(_stderr(powers, study, method)[cp, 1]),
    }
    layout = study.scenario.layout
    return found if layout and layout.users else dict.fromkeys(found)


def _noise_levels(scenario: Scenario, snr_db: float | Sequence[float] | None) -> tuple[Real, Real]:
    """The SNRs to report, in dB, and σ² at each."""
    levels_db = np.array(checked_levels("snr_db", snr_db, USUAL_SNR_DB, scenario))
    if scenario.ap_power_dbm is None:
        return levels_db, 10 ** (-levels_db / 10)
    noise = np.array([noise_power_w(scenario)])
    return 10 * np.log10(watts(scenario.ap_power_dbm) / noise), noise


def _warn_if_far(totals: Tallies, accounting: str) -> None:
    tally = totals.get(f"{accounting} theory ratio")
    if tally and abs((ratio := float(tally.mean[0])) - 1) > THEORY_TOLERANCE:
        message = (
            f"the paper's closed form gives {ratio:.2f} times the exact interference here; "
            "use --method exact"
        )
        warnings.warn(message, ClosedFormWarning, stacklevel=3)


def _check_ergodic(
    study: Study, levels_db: Real, noise: Real, cps: Integer, execution: Execution
) -> None:
    """Where the form may be far off, hold it against a short simulation of the same drops."""
    if (sample := ergodic_check.sample_of(study)) is None:
        return
    lengths, which = np.unique(cps, return_inverse=True)
    options = (noise[None], lengths.tolist(), replace(execution, progress=False), "coherent")
    form = tally_rates(in_closed_form(sample), "ergodic", *options)["coherent rate"]
    simulated = tally_rates(sample, "simulation", *options)["coherent rate"]
    errors = (form.mean - simulated.mean)[which, np.arange(len(noise))]
    ergodic_check.warn_if_off(study, levels_db, errors)
