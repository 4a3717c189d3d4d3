"""Where ``method="ergodic"`` is checked against a simulation, and what is said if it is off."""

import warnings
from dataclasses import replace

import numpy as np

from fbmc_lib.arrays import Real
from fbmc_lib.errors import ClosedFormWarning, InputError
from fbmc_lib.experiments.limits import require_feasible
from fbmc_lib.experiments.study import Study

_TOLERANCE = 0.4  # bit/s/Hz; the check itself errs by about 0.1, and should catch half a bit
_SAFE_SPARE_ANTENNAS = 8
_SAFE_USERS = 3
_DROPS, _DRAWS, _FEWEST_DRAWS = 24, 96, 16
_LINKS_OF_A_CHEAP_DRAW = 256


def sample_of(study: Study) -> Study | None:
    """The simulation that checks ``study``: its first drops. ``None`` where none is needed."""
    if _weakness(study) is None or study.pools_draws:
        return None
    try:
        require_feasible(study.scenario, study.design, "simulation")
    except InputError:
        _warn(study, "cannot be checked at this size, and may be far off")
        return None
    links = study.scenario.aps * study.scenario.users
    draws = int(np.clip(_DRAWS * _LINKS_OF_A_CHEAP_DRAW / links, _FEWEST_DRAWS, _DRAWS))
    drops = min(study.drops, _DROPS, draws)
    return replace(study, drops=drops, draws=draws // drops, work="draws")


def warn_if_off(study: Study, levels_db: Real, errors: Real) -> None:
    """``errors`` is the form less the simulation, at each level."""
    worst = abs(errors).argmax()
    if abs(error := errors[worst]) > _TOLERANCE:
        where = f"at {levels_db[worst]:g} dB" if study.scenario.ap_power_dbm is None else "here"
        side = "above" if error > 0 else "below"
        _warn(study, f"lies about {abs(error):.1f} bit/s/Hz {side} a short simulation {where}")


def _weakness(study: Study) -> str | None:
    """The form takes the signal and a user's own interference as steady. Why they may not be."""
    scenario = study.scenario
    if scenario.ap_phase_error_deg or scenario.ap_frequency_error_hz or scenario.doppler_hz:
        return "the phase of a user's own stream varies from draw to draw"
    if scenario.combiner == "zf" and scenario.antennas - scenario.users < _SAFE_SPARE_ANTENNAS:
        return "with few spare antennas all of an AP's interference fades together"
    if scenario.users < _SAFE_USERS:
        return "with so few users it matters that a user's own interference fades too"
    return None


def _warn(study: Study, finding: str) -> None:
    message = (
        f"scheme {study.scheme}: method ergodic {finding}, since {_weakness(study)}; "
        "use --method simulation"
    )
    warnings.warn(message, ClosedFormWarning, stacklevel=5)
