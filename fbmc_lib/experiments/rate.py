"""The mean rate over drops, by simulation or in closed form: plan, run, report."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np

from fbmc_lib.analysis.rate import ACCOUNTINGS
from fbmc_lib.arrays import Real
from fbmc_lib.errors import ClosedFormWarning, InputError, require_choice
from fbmc_lib.experiments import remarks, sizes
from fbmc_lib.experiments.ergodic_check import doubts_of_ergodic
from fbmc_lib.experiments.guide import checked_guide_drops, further_drops, guide_of
from fbmc_lib.experiments.planning import (
    candidate_cps,
    checked_levels,
    checked_scenario,
    plan_study,
    require_runnable,
    transmitters,
)
from fbmc_lib.experiments.rate_chunks import tally_rates
from fbmc_lib.experiments.results import RateResult
from fbmc_lib.experiments.statistics import Tallies, Tally
from fbmc_lib.experiments.study import Study
from fbmc_lib.notes import settled
from fbmc_lib.precoding.power import noise_power_w, watts
from fbmc_lib.precoding.schemes import Scheme
from fbmc_lib.running.runner import Execution
from fbmc_lib.scenario import Scenario

USUAL_SNR_DB = (-10, 0, 10, 20, 30, 40, 50)
THEORY_TOLERANCE = 0.1
"""``method="theory"`` says when its interference is further than this from the exact one."""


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
    cache: bool = False,
    progress: bool = False,
) -> RateResult:
    """The rate per user of Eq. (14), or of Eq. (33) for OFDM. Rates are averaged, never powers.

    It takes three steps. ``plan_rate`` checks the options, refuses any doubt, and cuts the drops
    into chunks. ``rate_chunk`` then finds, in each, the signal and the interference of every user,
    and gives them to ``achievable_rate``, which is Eq. (14). The means become a ``RateResult``.

    Args:
        scenario: the system; the paper's by default.
        scheme: ``proposed``, ``conventional``, ``single-tap``, ``ofdm``, ``aligned``,
            ``ofdm-aligned``, or a ``Scheme``. ``ofdm-best`` is OFDM with the best of its timings,
            alignments and CPs at each SNR.
        method: ``simulation``; ``theory``, the paper's closed form; ``exact``, which is Eq. (14)
            on exact moments; or ``ergodic``, the mean rate from those moments without the step in
            (14). ``theory`` warns where it is far from ``exact``. ``ergodic`` is refused where a
            short simulation contradicts it.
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
            that shape. It is called many times a drop, and needs a simulation.
        path_loss: your own large-scale law. ``path_loss(scenario, drop, rng)`` returns each link's
            loss in dB, shadowing included, shape (aps, users). It is called once for each drop, and
            replaces that ``Drop``'s gains before anything uses them, for every method. Each drop
            of a fixed layout is then a sample. Like ``fading``, it gets a copy of the ``Drop``, so
            edits to that have no effect. Draw only from ``rng``: a check or a guide may make the
            same drop again, and then passes the same generator.
        jobs: worker processes; ``None`` takes every core.
        scheduler: the address of a Dask scheduler to do the work.
        cache: keep finished chunks on disk, and use those already there.
        progress: show a bar on standard error.

    >>> rate(method="theory", snr_db=10, drops=20).rate.round(1).tolist()
    [10.2]
    """
    execution = Execution(jobs, scheduler, cache, progress)
    plan = plan_rate(
        scenario,
        scheme=scheme,
        method=method,
        accounting=accounting,
        snr_db=snr_db,
        user=user,
        cp=cp,
        drops=drops,
        draws=draws,
        seed=seed,
        guide_drops=guide_drops,
        fading=fading,
        path_loss=path_loss,
    )
    return plan.run(execution)


@dataclass(frozen=True)
class RatePlan:
    """A checked call of ``rate``.

    Attributes:
        scenario: as it was given.
        design: the scheme, likewise.
        studies: one; or for ``ofdm-best``, one for each timing and alignment.
        noise: σ² at each of ``snr_db``.
        cps: the CP lengths among which to choose.
    """

    scenario: Scenario
    design: Scheme
    studies: tuple[Study, ...]
    method: str
    accounting: str
    snr_db: Real
    noise: Real
    cps: range
    guide_drops: int | None
    notes: tuple[str, ...] = ()

    def run(self, execution: Execution) -> RateResult:
        """Find the rates with each study and CP, and report the best at each level."""
        return _report(self, [_curves(self, study, execution) for study in self.studies])


@dataclass(frozen=True)
class _Curves:
    """A study's mean rate with its standard error, shape (CP lengths, levels), and its tallies."""

    study: Study
    cps: Sequence[int]
    rate: Real
    stderr: Real
    tallies: Tallies


def plan_rate(
    scenario: Scenario | None = None,
    *,
    scheme: str | Scheme = "proposed",
    method: str = "simulation",
    accounting: str = "coherent",
    snr_db: float | Sequence[float] | None = None,
    cp: int | None = None,
    guide_drops: int | None = None,
    **sampling: Any,
) -> RatePlan:
    """Make the refusals of ``rate``, before its work. ``sampling`` goes to ``plan_study``."""
    scenario = checked_scenario(scenario)
    settled(scenario.notes, scenario.as_given)
    asked = plan_study(scenario, scheme, simulates_rate=method == "simulation", **sampling)
    _require_accounting(accounting, scenario, method)
    levels_db, noise = _noise_levels(scenario, snr_db)
    cps = candidate_cps(asked, cp)
    studies = tuple(require_runnable(study, method) for study in transmitters(asked))
    sizes.require_few_rates(len(cps), len(noise), len(asked.users))
    study = studies[-1]
    if guide_drops and method != "simulation":
        raise InputError(f"guide_drops is for method simulation; with method {method}, raise drops")
    pool = checked_guide_drops(guide_drops, study)
    plan = RatePlan(
        scenario, asked.design, studies, method, accounting, levels_db, noise, cps, pool
    )

    def form_on(drops: int) -> RateResult:
        fewer = tuple(replace(each, drops=drops) for each in studies)
        return replace(plan, studies=fewer).run(Execution())

    notes = chain(
        scenario.notes,
        remarks.notes_on_study(study),
        remarks.notes_on_method(study, method),
        # A reader's code is never cached, so a refusal after its run would lose the work.
        remarks.rough_power_at_first(study) if study.holds_functions else (),
        doubts_of_ergodic(replace(study, design=plan.design), form_on)
        if method == "ergodic"
        else (),
        remarks.note_on_watts(study, f"an SNR of {levels_db.max():g} dB", noise.min()),
    )
    return replace(plan, notes=settled(notes, scenario.as_given))


def _curves(plan: RatePlan, study: Study, execution: Execution) -> _Curves:
    """The step "run", for one study."""
    noise, accounting, simulates = plan.noise[None], plan.accounting, plan.method == "simulation"
    cps: Sequence[int] = plan.cps
    if study.scenario.paths and len(cps) > 1:  # every subcarrier with every CP would take too long
        search = replace(study, band_points=sizes.CP_SEARCH_SUBCARRIERS)
        rough = tally_rates(search, "simulation", noise, cps, execution, accounting)["rate"]
        cps = np.unique(np.take(cps, rough.mean.argmax(axis=0))).tolist()

    # A closed form finds the rates at its best CP again more cheaply than it keeps those at all.
    is_small = (
        study.sample_count * len(study.users) * noise.size * len(cps) <= sizes.MOST_KEPT_RATES
    )
    keeps = is_small and (simulates or len(cps) == 1)
    guide = guide_of(study, study.drops) if plan.guide_drops else None
    tallies = tally_rates(study, plan.method, noise, cps, execution, accounting, guide, keeps)
    mean, stderr = tallies["rate"].mean, _stderr(tallies["rate"], study, plan.method)
    if plan.guide_drops:
        further = further_drops(study, plan.guide_drops)
        closed = tally_rates(further, "exact", noise, cps, execution, accounting)["rate"]
        mean, stderr = mean + closed.mean, np.hypot(stderr, closed.stderr)
    return _Curves(study, cps, mean, stderr, tallies)


def _report(plan: RatePlan, curves: Sequence[_Curves]) -> RateResult:
    """The step "report": at each level the best study, with its best CP."""
    best_rates = np.array([each.rate.max(axis=0) for each in curves])
    # Rounded, so that round-off does not decide a tie.
    winners = [curves[index] for index in best_rates.round(9).argmax(axis=0)]
    choices = [(each, int(each.rate[:, n].argmax()), n) for n, each in enumerate(winners)]
    last, last_cp, _ = choices[-1]
    study = last.study

    extra: dict[str, Any] = _layouts_powers(last.tallies["powers"], last_cp, study, plan.method)
    if len(curves) > 1:
        extra["best_timing"] = np.array([each.study.scenario.timing for each in winners])
        extra["best_aligned"] = np.array([each.study.design.aligned for each in winners])
    if all("samples" in each.tallies for each in winners):
        kept = [each.tallies["samples"].mean[cp, ..., level] for each, cp, level in choices]
        extra["samples"] = np.stack(kept, axis=-1)
    notes = [*plan.notes, *_distance_of_theory(last.tallies)]
    if "meter" in last.tallies:
        extra["radiated_w"], *errors = last.tallies["meter"].mean.tolist()
        notes += remarks.rough_power(study, *errors)
    return RateResult(
        scenario=plan.scenario,
        scheme=plan.design.name,
        method=plan.method,
        accounting=plan.accounting,
        user=study.user,
        drops=study.drops,
        draws=study.draws,
        seed=study.seed,
        snr_db=plan.snr_db,
        rate=np.array([each.rate[cp, level] for each, cp, level in choices]),
        stderr=np.array([each.stderr[cp, level] for each, cp, level in choices]),
        cp=np.array([each.cps[cp] for each, cp, _ in choices]) if plan.design.is_ofdm else None,
        guide_drops=plan.guide_drops,
        design=plan.design,
        fading=study.fading and study.fading.function,
        path_loss=study.path_loss and study.path_loss.function,
        notes=settled(notes, plan.scenario.as_given),
        across_band=study.across_band,
        **extra,
    )


def _require_accounting(accounting: str, scenario: Scenario, method: str) -> None:
    require_choice("accounting", accounting, ACCOUNTINGS)
    if accounting == "coherent":
        return
    if scenario.receiver != "paper":
        raise InputError(
            f"accounting paper has no single wanted gain, which receiver {scenario.receiver} "
            "needs; use --accounting coherent"
        )
    if method == "ergodic":
        raise InputError(
            "method ergodic takes each stream's leakage as one amplitude, but accounting paper "
            "adds the APs' powers; use --accounting coherent, or --method exact"
        )


def _noise_levels(scenario: Scenario, snr_db: float | Sequence[float] | None) -> tuple[Real, Real]:
    """The SNRs to report, in dB, and σ² at each."""
    levels_db = np.array(checked_levels("snr_db", snr_db, USUAL_SNR_DB, scenario))
    if scenario.ap_power_dbm is None:
        return levels_db, 10 ** (-levels_db / 10)
    noise = np.array([noise_power_w(scenario)])
    return 10 * np.log10(watts(scenario.ap_power_dbm) / noise), noise


def _stderr(tally: Tally, study: Study, method: str) -> Real:
    return tally.stderr if study.is_random(method) else np.zeros_like(tally.mean)


def _layouts_powers(powers: Tally, cp: int, study: Study, method: str) -> dict[str, Any]:
    """A result's mean powers, which say something only where the positions are fixed."""
    found = {
        "signal": float(powers.mean[cp, 0]),
        "interference": float(powers.mean[cp, 1]),
        "interference_stderr": float(_stderr(powers, study, method)[cp, 1]),
    }
    layout = study.scenario.layout
    return found if layout and layout.users else dict.fromkeys(found)


def _distance_of_theory(tallies: Tallies) -> list[str]:
    """The note, and the warning, for a closed form of the paper that is far from the exact one."""
    ratio = float(tallies["theory ratio"].mean[0]) if "theory ratio" in tallies else 1
    if not abs(ratio - 1) > THEORY_TOLERANCE:
        return []
    note = (
        f"the paper's closed form gives {ratio:.2f} times the exact interference here; "
        "use --method exact"
    )
    warnings.warn(note, ClosedFormWarning, stacklevel=5)
    return [note]
