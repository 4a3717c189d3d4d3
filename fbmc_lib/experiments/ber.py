"""The bit error rate, on the sample-level link."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fbmc_lib.analysis.rate import cp_efficiency
from fbmc_lib.arrays import Integer, Real
from fbmc_lib.errors import FbmcWarning, require_choice
from fbmc_lib.experiments import frames, sizes
from fbmc_lib.experiments.guide import checked_guide_drops
from fbmc_lib.experiments.limits import require_feasible
from fbmc_lib.experiments.pitfalls import warn_of_pitfalls
from fbmc_lib.experiments.rare_errors import guided_errors, lowest_ber_cps
from fbmc_lib.experiments.rate import candidate_cps, require_runnable, tally_rates
from fbmc_lib.experiments.results import BerResult
from fbmc_lib.experiments.study import Study, checked_cp, checked_levels, plan_study
from fbmc_lib.precoding.conditions import unknown_statistics
from fbmc_lib.precoding.power import noise_power_w, watts
from fbmc_lib.precoding.schemes import Scheme
from fbmc_lib.running.runner import Execution
from fbmc_lib.scenario import Scenario
from fbmc_lib.scenario.values import Whole, checked
from fbmc_lib.waveform.qam import bits_per_symbol

USUAL_EBN0_DB = (-20, -16, -12, -8, -4, 0, 4)
USUAL_DROPS_AND_DRAWS = sizes.BER_DROPS_AND_DRAWS
COUNTED_SLOTS = frames.COUNTED_SLOTS
"""OQAM slots (two to a QAM symbol) whose bits are counted in a frame. One frame is one draw."""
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
    cache: bool = True,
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
            lower end. A floor that rare drops make still needs ``guide_drops``.
        qam: 4, 16, 64 or 256.
        ebn0_db: −20 to 4 dB by default. Leave it out if the scenario has a power limit.
        cp: OFDM's CP length; by default the one with the best mean rate at each Eb/N0.
            ``"ber"`` takes the one to which the closed form gives the lowest mean BER.
        drops: sets of positions; 64 by default, or 1 for a fixed layout.
        draws: frames per drop, each with its own fading; 1, or 64 in all for a fixed layout.
        guide_drops: where rare drops make the errors, let the closed form choose ``drops`` among so
            many, such as 100000. Each is weighted, so that the estimate stays unbiased. On a few
            dozen drops its standard error can still be too small.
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
        path_loss=path_loss,
    )
    require_choice("method", method, ("count", "semi-analytic"))
    if study.pools_draws:  # the statistical receiver decides as the paper's does
        study = replace(study, scenario=study.scenario.replace(receiver="paper"))
    execution = Execution(jobs, scheduler, cache, progress)
    qam = checked("qam", qam, Whole)
    bits = bits_per_symbol(qam)
    levels_db = checked_levels("ebn0_db", ebn0_db, USUAL_EBN0_DB, study.scenario)
    for_lowest_ber = isinstance(cp, str) and cp.strip().lower() == "ber"
    fixed_cp = checked_cp(0 if for_lowest_ber else cp, study)  # type: ignore[arg-type]
    cps = candidate_cps(study, None if for_lowest_ber else fixed_cp)
    guide_drops = checked_guide_drops(guide_drops, study, "simulation")
    require_feasible(study.scenario, study.design, "link", frames.frame_slots(study))
    _explain_one_antenna(study)
    warn_of_pitfalls(study)

    # Shape (CP lengths, levels): a longer CP spends more of each bit's energy.
    efficiency = cp_efficiency(study.scenario.subcarriers, np.array(cps))[:, None]
    if study.scenario.ap_power_dbm is None:
        ebn0 = np.tile(10 ** (np.array(levels_db) / 10), (len(cps), 1))
        noise = 2 / (bits * efficiency * ebn0)
    else:
        noise = np.full_like(efficiency, noise_power_w(study.scenario))
        ebn0 = watts(study.scenario.ap_power_dbm) / (bits * efficiency * noise)
    best: Integer = np.zeros(noise.shape[1], np.int64)
    if len(cps) > 1 and for_lowest_ber:
        best = lowest_ber_cps(study, qam, noise, cps, execution)
    elif len(cps) > 1:
        best = _highest_rate_cps(study, noise, cps, execution)
    at_best, chosen_cps = (best, np.arange(len(best))), np.array(cps)[best]

    levels = frames.Levels(qam, method, noise[at_best], chosen_cps)
    if guide_drops is None:
        mean, stderr, errors = frames.plain_errors(study, levels, execution)
    else:
        mean, stderr, errors = guided_errors(study, guide_drops, levels, execution)
    frame_bits = len(study.users) * study.scenario.subcarriers * COUNTED_SLOTS * bits // 2
    result = BerResult(
        scenario=scenario or study.scenario,
        scheme=study.scheme,
        qam=qam,
        user=study.user,
        drops=study.drops,
        draws=study.draws,
        seed=study.seed,
        ebn0_db=10 * np.log10(ebn0[at_best]) if levels_db is None else np.array(levels_db),
        ber=mean / frame_bits,
        stderr=stderr / frame_bits,
        errors=errors,
        bits=frame_bits * study.drops * study.draws,
        cp=chosen_cps if study.design.is_ofdm else None,
        guide_drops=guide_drops,
        method=method,
        fading=fading,
        path_loss=path_loss,
    )
    if guide_drops is None and not study.samples_draws and not study.scenario.paths:
        _warn_of_few_drops(result)
    return result


def _highest_rate_cps(study: Study, noise: Real, cps: range, execution: Execution) -> Integer:
    if study.scenario.paths:
        study = replace(study, draws=1, band_points=sizes.CP_SEARCH_SUBCARRIERS)
    study = require_runnable(study, "simulation")
    totals = tally_rates(study, "simulation", noise, cps, execution, "coherent")
    return totals["coherent rate"].mean.argmax(axis=0)


def _warn_of_few_drops(result: BerResult) -> None:
    """(Σx)²/Σx² counts the drops that share the errors x."""
    seen, count = result.ber > 0, result.drops
    sharing = count / (1 + (count - 1) * (result.stderr[seen] / result.ber[seen]) ** 2)
    few = result.ebn0_db[seen][sharing < min(_FEWEST_DROPS_IN_ERROR, count / 4)]
    if len(few):
        message = (
            f"scheme {result.scheme}: at {', '.join(f'{level:.4g}' for level in few)} dB, very few "
            "drops hold the errors, so the BER and its standard error cannot be trusted; "
            "--guide-drops 100000 (guide_drops in Python) seeks such drops out"
        )
        warnings.warn(message, FbmcWarning, stacklevel=3)


def _explain_one_antenna(study: Study) -> None:
    scenario = study.scenario
    if scenario.antennas == 1 and not unknown_statistics(scenario, study.design, study.fading):
        message = (
            "with one antenna the AP inverts each fade, at infinite mean power; so the BER "
            "follows the AWGN curve, not Rayleigh's"
        )
        warnings.warn(message, FbmcWarning, stacklevel=3)
