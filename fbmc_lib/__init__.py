"""Downlink precoding for cell-free FBMC/OQAM systems with asynchronous reception."""

__version__ = "0.1.0"

from importlib import import_module
from typing import TYPE_CHECKING

from fbmc_lib.errors import ClosedFormWarning, FbmcWarning, InputError, RunError
from fbmc_lib.experiments.ber import ber
from fbmc_lib.experiments.by_drop import ap_powers, user_rates
from fbmc_lib.experiments.compare import Comparison, compare
from fbmc_lib.experiments.rate import rate
from fbmc_lib.experiments.results import BerResult, RateResult
from fbmc_lib.precoding.schemes import Scheme
from fbmc_lib.scenario import DelayProfile, Layout, Prototype, Scenario
from fbmc_lib.scenario.paths import Paths
from fbmc_lib.waveform.filter_bank import demodulate, modulate
from fbmc_lib.waveform.prototype import phydyas

# These need YAML, matplotlib or Jupyter, so each is imported when it is first asked for.
if TYPE_CHECKING:
    from fbmc_lib.publishing import book, figures
    from fbmc_lib.scenario.files import load_scenario
    from fbmc_lib.sweeps import SweepResult, repeat_sweep, sweep

_LOADED_LATER = {
    "book": "fbmc_lib.publishing",
    "figures": "fbmc_lib.publishing",
    "load_scenario": "fbmc_lib.scenario.files",
    "SweepResult": "fbmc_lib.sweeps",
    "repeat_sweep": "fbmc_lib.sweeps",
    "sweep": "fbmc_lib.sweeps",
}

__all__ = [
    "BerResult",
    "ClosedFormWarning",
    "Comparison",
    "DelayProfile",
    "FbmcWarning",
    "InputError",
    "Layout",
    "Paths",
    "Prototype",
    "RateResult",
    "RunError",
    "Scenario",
    "Scheme",
    "SweepResult",
    "ap_powers",
    "ber",
    "book",
    "compare",
    "demodulate",
    "figures",
    "load_scenario",
    "modulate",
    "phydyas",
    "rate",
    "repeat_sweep",
    "sweep",
    "user_rates",
]


def __getattr__(name: str) -> object:
    if name not in _LOADED_LATER:
        raise AttributeError(f"module 'fbmc_lib' has no attribute {name!r}")
    return getattr(import_module(_LOADED_LATER[name]), name)


def __dir__() -> list[str]:
    return sorted([*globals(), *_LOADED_LATER])
