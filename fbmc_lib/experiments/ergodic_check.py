"""Holding ``method="ergodic"`` against a short simulation, where the form may be far off."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from fbmc_lib.errors import InputError
from fbmc_lib.experiments.by_drop import rates_by_sample
from fbmc_lib.experiments.limits import require_feasible
from fbmc_lib.experiments.results import RateResult
from fbmc_lib.experiments.study import Study
from fbmc_lib.notes import Doubt
from fbmc_lib.running.runner import Execution
from fbmc_lib.scenario import Scenario

_WORST_BITS, _WORST_SHARE = 0.4, 0.1  # the check itself errs by about 0.1 bit/s/Hz
_STDERRS = 2
_SAFE_SPARE_ANTENNAS = 8
_SAFE_USERS = 3
_DROPS, _DRAWS, _FEWEST_DRAWS = 24, 96, 16
_LINKS_OF_A_CHEAP_DRAW = 256


def doubts_of_ergodic(study: Study, form_on: Callable[[int], RateResult]) -> Iterator[Doubt]:
    """Whether the form misses a simulation of the first drops by 0.4 bit/s/Hz, or by a tenth.

    ``form_on(count)`` gives the form's result on so many drops.
    """
    scenario, weakness = study.scenario, _weakness(study.scenario)
    if weakness is None or study.pools_draws:
        return
    subject = f"scheme {study.design.name}: method ergodic"
    remedy = f"since {weakness}; use --method simulation"
    try:
        require_feasible(scenario, study.design, "simulation")
    except InputError:
        yield Doubt(f"{subject} cannot be checked at this size, and may be far off, {remedy}")
        return

    affordable = _DRAWS * _LINKS_OF_A_CHEAP_DRAW / (scenario.aps * scenario.users)
    draws = int(np.clip(affordable, _FEWEST_DRAWS, _DRAWS))
    form = form_on(min(study.drops, _DROPS, draws))
    simulation = replace(form, method="simulation", draws=draws // form.drops, samples=None)
    simulated = rates_by_sample(simulation, Execution()).mean(axis=1)
    errors = rates_by_sample(form, Execution()).mean(axis=1) - simulated

    error = errors.mean(axis=0)
    stderr = errors.std(axis=0) / np.sqrt(max(len(errors) - 1, 1))
    allowed = np.minimum(_WORST_BITS, _WORST_SHARE * simulated.mean(axis=0))
    excess = abs(error) - np.maximum(allowed, _STDERRS * stderr)
    worst = excess.argmax()
    if excess[worst] > 0:
        side = "above" if error[worst] > 0 else "below"
        where = f"at {form.snr_db[worst]:g} dB" if scenario.ap_power_dbm is None else "here"
        yield Doubt(
            f"{subject} lies about {abs(error[worst]):.2g} bit/s/Hz {side} the "
            f"{simulated[:, worst].mean():.3g} of a short simulation {where}, {remedy}"
        )


def _weakness(scenario: Scenario) -> str | None:
    """The form takes the signal and a user's own interference as steady. Why they may not be."""
    if scenario.ap_phase_error_deg or scenario.ap_frequency_error_hz or scenario.doppler_hz:
        return "the phase of a user's own stream varies from draw to draw"
    nulled_users = scenario.users if scenario.combiner == "zf" else 0
    if scenario.antennas - nulled_users < _SAFE_SPARE_ANTENNAS:
        return "with few spare antennas all of an AP's interference fades together"
    if scenario.users < _SAFE_USERS:
        return "with so few users it matters that a user's own interference fades too"
    return None
