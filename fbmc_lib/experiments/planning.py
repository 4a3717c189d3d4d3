"""The checks of the options that ``rate`` and ``ber`` share. They give a ``Study``."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fbmc_lib.analysis.moments import CLOSED_FORMS, require_closed_form
from fbmc_lib.errors import InputError, require_choice
from fbmc_lib.experiments.engines import in_closed_form
from fbmc_lib.experiments.limits import (
    MAX_DELAY_SYMBOLS,
    MAX_POINTS,
    MAX_SAMPLES,
    longest_delay,
    require_feasible,
)
from fbmc_lib.experiments.sizes import RATE_DROPS_AND_DRAWS, usual_counts
from fbmc_lib.experiments.study import Study, drops_are_alike
from fbmc_lib.own_code import Fading, PathLoss
from fbmc_lib.precoding.schemes import BEST_OFDM, BUILT_IN, Scheme, as_scheme
from fbmc_lib.scenario import Scenario
from fbmc_lib.scenario.values import Number, Whole, bounded, checked

METHODS = ("simulation", *CLOSED_FORMS, "ergodic")

_Count = bounded(Whole, ge=1, le=MAX_SAMPLES)
_Decibels = bounded(Number, ge=-200, le=200)


def checked_scenario(scenario: Scenario | None) -> Scenario:
    """The scenario, or the paper's if there is none."""
    if not isinstance(scenario, Scenario | None):
        raise InputError("scenario should be a Scenario; load_scenario reads one from a file")
    return scenario or Scenario()


def plan_study(
    scenario: Scenario,
    scheme: str | Scheme,
    *,
    user: int | None = None,
    drops: int | None = None,
    draws: int | None = None,
    seed: int = 0,
    fading: Callable[..., Any] | None = None,
    path_loss: Callable[..., Any] | None = None,
    across_band: bool = False,
    usual: tuple[int, int] = RATE_DROPS_AND_DRAWS,
    simulates_rate: bool = False,
) -> Study:
    """Check what is to be sampled. The options are those of ``rate``, and three more.

    Args:
        across_band: whether to judge a random subcarrier, as a reader's ``precoder`` always is,
            since its taps may differ across the band.
        usual: the default drops and draws; a fixed layout takes their product in one drop.
        simulates_rate: whether the draws are those of a rate, whose defaults follow the receiver.
    """
    design = as_scheme(scheme)
    # Neither of these changes a number, so they must not split the cache.
    scenario = scenario.replace(name="", as_given=False)
    law, loss = _checked_fading(fading, scenario), _checked_path_loss(path_loss, scenario)
    alike = drops_are_alike(scenario, loss)
    if user is not None:
        user = checked("user", user, bounded(Whole, ge=0, le=scenario.users - 1))
    if drops is not None:
        drops = checked("drops", drops, _Count)
    drops, usual_draws = usual_counts(
        scenario, usual, drops, simulates_rate=simulates_rate, drops_alike=alike, fading=law
    )
    draws = usual_draws if draws is None else checked("draws", draws, _Count)
    if alike:
        checked("drops × draws", drops * draws, _Count)
    seed = checked("seed", seed, bounded(Whole, ge=0))
    across_band = across_band or design.precoder is not None
    return Study(scenario, design, user, drops, draws, seed, law, loss, across_band)


def transmitters(study: Study) -> list[Study]:
    """The studies among which a rate is the best: four for ``ofdm-best``, and else the one."""
    if study.design.is_ofdm:  # it has no tails, so the frame must not split the cache
        scenario = study.scenario.replace(frame_symbols=None, frame_margin=None)
        study = replace(study, scenario=scenario)
    if study.design != BEST_OFDM:
        return [study]
    return [
        replace(study, design=BUILT_IN[name], scenario=study.scenario.replace(timing=timing))
        for name in ("ofdm", "ofdm-aligned")
        for timing in ("first", "centre")
    ]


def require_runnable(study: Study, method: str) -> Study:
    """Refuse what a method of ``rate`` cannot do, and leave out the draws if it needs none."""
    require_choice("method", method, METHODS)
    if method != "simulation":
        require_closed_form(study.scenario, study.design, method, study.fading)
        study = in_closed_form(study)
    require_feasible(study.scenario, study.design, method)
    return study


def candidate_cps(study: Study, cp: int | None) -> range:
    """The CP lengths to try: all that can help, unless the user fixes one. FBMC has 0 alone."""
    if cp is None:
        return range(longest_delay(study.scenario) + 1 if study.design.is_ofdm else 1)
    if not study.design.is_ofdm:
        raise InputError(
            f"cp is for the OFDM schemes; scheme {study.design.name} has no cyclic prefix"
        )
    longest = MAX_DELAY_SYMBOLS * study.scenario.subcarriers
    cp = checked("cp", cp, bounded(Whole, ge=0, le=longest))
    return range(cp, cp + 1)


def _checked_fading(fading: Callable[..., Any] | None, scenario: Scenario) -> Fading | None:
    if fading is None:
        return None
    if not callable(fading):
        raise InputError(
            f"fading should be a function of (scenario, drop, taps, rng), not {fading!r:.60}"
        )
    if scenario.csi_nmse:
        raise InputError("csi_nmse cannot go with fading, which makes the estimates itself")
    if scenario.doppler_hz:
        raise InputError("doppler_hz cannot go with fading, since it moves a channel as Rayleigh's")
    return Fading(fading)


def _checked_path_loss(path_loss: Callable[..., Any] | None, scenario: Scenario) -> PathLoss | None:
    if path_loss is None:
        return None
    if not callable(path_loss):
        raise InputError(
            f"path_loss should be a function of (scenario, drop, rng), not {path_loss!r:.60}"
        )
    if scenario.paths is not None:
        raise InputError("path_loss cannot go with paths, whose amplitudes hold the loss already")
    if scenario.shadowing_db:
        raise InputError("shadowing_db cannot go with path_loss; draw the shadowing from its rng")
    return PathLoss(path_loss)


def checked_levels(
    name: str, levels: float | Sequence[float] | None, usual: Sequence[float], scenario: Scenario
) -> tuple[float, ...] | None:
    """The SNR or Eb/N0 values in dB, or ``None`` where a power limit sets the level."""
    if scenario.ap_power_dbm is not None:
        if levels is not None:
            raise InputError(
                f"{name} cannot go with ap_power_dbm, which sets the level; sweep that"
            )
        return None
    values = np.array(usual if levels is None else levels, dtype=object).ravel()
    if not 1 <= len(values) <= MAX_POINTS:
        raise InputError(f"{name} should have 1 to {MAX_POINTS} values, not {len(values)}")
    return tuple(checked(name, value, _Decibels) for value in values)
