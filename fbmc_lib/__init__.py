"""Downlink precoding for cell-free FBMC/OQAM systems with asynchronous reception."""

__version__ = "0.1.0"

from fbmc_lib.errors import ClosedFormWarning, FbmcWarning, InputError, RunError
from fbmc_lib.experiments.ber import ber
from fbmc_lib.experiments.by_drop import ap_powers, user_rates
from fbmc_lib.experiments.rate import rate
from fbmc_lib.experiments.results import BerResult, RateResult
from fbmc_lib.precoding.schemes import Scheme
from fbmc_lib.publishing import book, figures
from fbmc_lib.running.fingerprint import watch as _watch
from fbmc_lib.scenario import DelayProfile, Layout, Prototype, Scenario
from fbmc_lib.scenario.files import load_scenario
from fbmc_lib.scenario.paths import Paths
from fbmc_lib.sweeps import SweepResult, repeat_sweep, sweep
from fbmc_lib.waveform.filter_bank import demodulate, modulate
from fbmc_lib.waveform.prototype import phydyas

_watch.remember()

__all__ = [
    "BerResult",
    "ClosedFormWarning",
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
