"""Rate or BER over a grid of scenarios. Plotting code is loaded only when files are written."""

from fbmc_lib.sweeps.results import SweepResult
from fbmc_lib.sweeps.running import repeat_sweep, sweep

__all__ = ["SweepResult", "repeat_sweep", "sweep"]
