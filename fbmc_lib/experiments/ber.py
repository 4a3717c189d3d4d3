"""The bit error rate, on the sample-level link."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np

from fbmc_lib.analysis.rate import cp_efficiency
from fbmc_lib.arrays import Integer, Real
from fbmc_lib.errors import InputError, require_choice
from fbmc_lib.experiments import frames, rare_errors, remarks, sizes
from fbmc_lib.experiments.guide import checked_guide_drops
from fbmc_lib.experiments.limits import require_feasible
from fbmc_lib.experiments.planning import (
    candidate_cps,
    checked_levels,
    checked_scenario,
    plan_study,
    require_runnable,
)
from fbmc_lib.experiments.rate_chunks import tally_rates
from fbmc_lib.experiments.results import BerResult
from fbmc_lib.experiments.study import Study
from fbmc_lib.notes import settled
from fbmc_lib.precoding.power import noise_power_w, watts
from fbmc_lib.precoding.schemes import BEST_OFDM, Scheme
from fbmc_lib.running.runner import Execution
from fbmc_lib.scenario import Scenario
from fbmc_lib.scenario.values import Whole, checked
from fbmc_lib.waveform.qam import bits_per_symbol

USUAL_EBN0_DB = (-20, -16, -12, -8, -4, 0, 4)
_UNSEEN_ERRORS = 3  # so many are expected, and none comes, once in twenty runs
_FEWEST_DROPS_IN_ERROR = 6


def ber(
    scenario: Scenario | None = None,
    *,
    scheme: str | Scheme = "proposed",
    method: str = "count",
    qam: int = 4,
    ebn0_db: float | Sequence[float] | None = None,
    user: int | None = None,
    cp: int | str | None = None,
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
) -> BerResult:
    """Send Gray-coded QAM over the link, and find how many bits come out wrong.

    The receiver divides by its mean wanted gain, or with ``receiver=one-tap`` by each draw's own,
    and decides. Eb/N0 is 2ρ/b for b bits a symbol, times (M + Ncp)/M for OFDM. It counts one AP's
    signal, so K APs move a curve 20 log K dB left.

    Args:
        scenario: the system; the paper's by default.
        scheme: as in ``rate``, like the other options that are not listed here.
        method: ``count`` adds noise and counts the errors. ``semi-analytic`` sends the same frames
            without noise, and works out the errors that it would cause: the same mean, with no
            lower end.
        qam: 4, 16, 64 or 256.
        ebn0_db: −20 to 4 dB by default. Leave it out if the scenario has a power limit.
        cp: OFDM's CP length; by default the one with the best mean rate at each Eb/N0.
            ``"ber"`` takes the one to which the closed form gives the lowest mean BER.
        drops: sets of positions; 64 by default, or 1 for a fixed layout.
        draws: frames per drop, each with its own fading; 1, or 64 in all for a fixed layout.
        guide_drops: a floor comes from rare drops, so the closed form chooses the ``drops`` among
            so many, and each is weighted to keep the estimate unbiased. By default they are up to
            100000, wherever the positions are random. Where the closed form only stands in, as for
            your own precoder, the default lets it choose half of the drops; with a number, it
            chooses nine in ten. 0 takes the drops as they come.

    Where no error is seen, the result holds an upper bound, and marks it in ``upper_bound``.
    """
    execution = Execution(jobs, scheduler, cache, progress)
    plan = plan_ber(
        scenario,
        scheme=scheme,
        method=method,
        qam=qam,
        ebn0_db=ebn0_db,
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
class BerPlan:
    """A checked call of ``ber``.

    Attributes:
        scenario: as it was given.
        cps: the CP lengths among which to choose.
        for_lowest_ber: whether to choose for the BER, rather than for the rate.
        ebn0_db: shape (CP lengths, levels).
        noise: σ², in that shape too: a longer CP spends more of each bit's energy.
        guides_unasked: whether ``guide_drops`` is the default.
    """

    scenario: Scenario
    study: Study
    method: str
    qam: int
    cps: range
    for_lowest_ber: bool
    ebn0_db: Real
    noise: Real
    guide_drops: int | None
    guides_unasked: bool
    notes: tuple[str, ...]

    def run(self, execution: Execution) -> BerResult:
        """Choose the CPs, send the frames, and report."""
        study, best = self.study, self._best_cps(execution)
        at_best = (best, np.arange(len(best)))
        levels = frames.Levels(self.qam, self.method, self.noise[at_best], np.take(self.cps, best))
        if self.guide_drops is None:
            mean, stderr, errors = frames.plain_errors(study, levels, execution)
            heaviest: Real = np.ones(len(mean))
        else:
            mean, stderr, errors, heaviest = rare_errors.guided_errors(
                study, self.guide_drops, levels, execution, cautious=self.guides_unasked
            )

        symbols = len(study.users) * study.scenario.subcarriers * frames.COUNTED_SLOTS // 2
        frame_bits = symbols * bits_per_symbol(self.qam)
        bits, unseen = frame_bits * study.drops * study.draws, mean == 0
        bound = np.minimum(_UNSEEN_ERRORS * heaviest / bits, 0.5)
        result = BerResult(
            scenario=self.scenario,
            scheme=study.design.name,
            qam=self.qam,
            user=study.user,
            drops=study.drops,
            draws=study.draws,
            seed=study.seed,
            ebn0_db=self.ebn0_db[at_best],
            ber=np.where(unseen, bound, mean / frame_bits),
            stderr=np.where(unseen, np.nan, stderr / frame_bits),
            errors=errors,
            bits=bits,
            cp=levels.cps if study.design.is_ofdm else None,
            guide_drops=self.guide_drops,
            method=self.method,
            fading=study.fading and study.fading.function,
            path_loss=study.path_loss and study.path_loss.function,
            upper_bound=unseen,
        )
        return replace(result, notes=(*self.notes, *_notes_on_errors(study, result)))

    def _best_cps(self, execution: Execution) -> Integer:
        """At each level, an index into ``cps``."""
        study, noise = self.study, self.noise
        if len(self.cps) == 1:
            return np.zeros(noise.shape[1], np.int64)
        if self.for_lowest_ber:
            return rare_errors.lowest_ber_cps(study, self.qam, noise, self.cps, execution)
        if study.scenario.paths:
            study = replace(study, draws=1, band_points=sizes.CP_SEARCH_SUBCARRIERS)
        rates = tally_rates(study, "simulation", noise, self.cps, execution)["rate"]
        return rates.mean.argmax(axis=0)


def plan_ber(
    scenario: Scenario | None = None,
    *,
    scheme: str | Scheme = "proposed",
    method: str = "count",
    qam: int = 4,
    ebn0_db: float | Sequence[float] | None = None,
    cp: int | str | None = None,
    guide_drops: int | None = None,
    **sampling: Any,
) -> BerPlan:
    """Make every refusal of ``ber``, and send no frame. ``sampling`` goes to ``plan_study``."""
    given = checked_scenario(scenario)
    settled(given.notes, given.as_given)
    scenario = given
    if scenario.receiver == "statistical":  # it decides as the paper's does
        scenario = scenario.replace(receiver="paper")
    study = plan_study(scenario, scheme, usual=sizes.BER_DROPS_AND_DRAWS, **sampling)
    require_choice("method", method, ("count", "semi-analytic"))
    qam = checked("qam", qam, Whole)
    _require_sendable(study)

    for_lowest_ber = isinstance(cp, str) and cp.strip().lower() == "ber"
    if for_lowest_ber:
        candidate_cps(study, 0)  # refuses a scheme that has no CP
        rare_errors.error_guide(study, study.drops)  # and one that has no closed form
    cps = candidate_cps(study, None if for_lowest_ber else cp)  # type: ignore[arg-type]
    levels_db = checked_levels("ebn0_db", ebn0_db, USUAL_EBN0_DB, scenario)
    ebn0, noise = _levels(scenario, bits_per_symbol(qam), levels_db, cps)
    if len(cps) > 1 and not for_lowest_ber:
        require_runnable(study, "simulation")
        sizes.require_few_rates(len(cps), noise.shape[1], len(study.users))
    pool = _checked_pool(guide_drops, study, noise.shape[1])

    notes = chain(
        given.notes,
        remarks.notes_on_study(study),
        remarks.rough_power_at_first(study),
        remarks.note_on_watts(study, f"an Eb/N0 of {ebn0.max():g} dB", noise[0].min()),
    )
    return BerPlan(
        scenario=given,
        study=study,
        method=method,
        qam=qam,
        cps=cps,
        for_lowest_ber=for_lowest_ber,
        ebn0_db=ebn0,
        noise=noise,
        guide_drops=pool,
        guides_unasked=guide_drops is None,
        notes=settled(notes, given.as_given),
    )


def _require_sendable(study: Study) -> None:
    if study.design == BEST_OFDM:
        raise InputError(
            "scheme ofdm-best is the best for a rate; for a BER, take ofdm or ofdm-aligned, with "
            "either timing and --cp ber"
        )
    if study.scenario.frame_margin is not None and not study.design.is_ofdm:
        raise InputError(
            "frame_margin cannot go with a BER, which counts the bits in the middle of an endless "
            "frame; leave it out"
        )
    require_feasible(study.scenario, study.design, "link", frames.frame_slots(study))


def _levels(
    scenario: Scenario, bits: int, levels_db: Sequence[float] | None, cps: range
) -> tuple[Real, Real]:
    """Eb/N0 in dB and σ², each of shape (CP lengths, levels)."""
    efficiency = cp_efficiency(scenario.subcarriers, np.array(cps))[:, None]
    if scenario.ap_power_dbm is None:
        ebn0_db = np.tile(np.array(levels_db), (len(cps), 1))
        return ebn0_db, 2 / (bits * efficiency * 10 ** (ebn0_db / 10))
    noise = np.full_like(efficiency, noise_power_w(scenario))
    return 10 * np.log10(watts(scenario.ap_power_dbm) / (bits * efficiency * noise)), noise


def _checked_pool(guide_drops: int | None, study: Study, levels: int) -> int | None:
    if guide_drops is None:
        return rare_errors.usual_pool(study, levels)
    pool = checked_guide_drops(guide_drops, study)
    if pool is not None and pool * levels > rare_errors.MOST_GUESSES:
        raise InputError(f"guide_drops × levels is past {rare_errors.MOST_GUESSES}; reduce either")
    return pool


def _notes_on_errors(study: Study, result: BerResult) -> Iterator[str]:
    some_unseen = bool(np.any(result.upper_bound))
    if some_unseen:
        yield (
            "where no error was seen, the BER is a 95% upper bound that takes the errors as "
            "independent; method semi-analytic reaches lower"
        )
    if result.guide_drops or study.samples_draws or study.scenario.paths:
        return
    # (Σx)²/Σx² counts the drops that share the errors x.
    sharing = result.drops / (1 + (result.drops - 1) * (result.stderr / result.ber) ** 2)
    if (sharing < min(_FEWEST_DROPS_IN_ERROR, result.drops / 4)).any() or some_unseen:
        yield (
            "without the guide, this is the BER of the drops that came: very few hold the errors, "
            "and rarer ones may make a floor that it and its standard error miss"
        )
