"""The parameters of a system, and reading them from files."""

from fbmc_lib.scenario.measurements import DelayProfile, Layout
from fbmc_lib.scenario.parameters import SCENARIO_KEYS, Scenario

__all__ = ["SCENARIO_KEYS", "DelayProfile", "Layout", "Scenario"]
