"""Variants of a scenario: with one fixed layout, or with its delay profile stretched."""

from dataclasses import replace

import numpy as np

from fbmc_lib.channel.sampling import make_drop
from fbmc_lib.errors import InputError
from fbmc_lib.scenario import Layout, Scenario
from fbmc_lib.scenario.spread import rms_spread


def with_fixed_layout(scenario: Scenario, seed: int) -> Scenario:
    """The scenario with one random drop in place of whatever its own layout leaves open."""
    drop = make_drop(scenario, np.random.default_rng(seed))
    aps, users = tuple(map(tuple, drop.ap_positions)), tuple(map(tuple, drop.user_positions))
    return scenario.replace(layout=replace(scenario.layout or Layout(aps), users=users))


def relative_spread(scenario: Scenario) -> float:
    """The rms delay spread times the subcarrier spacing.

    >>> round(relative_spread(Scenario()), 4)
    0.0107
    """
    profile = scenario.delay_profile
    return rms_spread(profile.delays_ns, profile.powers_db) * scenario.spacing_khz * 1e-6


def with_relative_spread(scenario: Scenario, spread: float) -> Scenario:
    """Stretch the delay profile to this ``relative_spread``. The time offsets stay as they are."""
    profile, present = scenario.delay_profile, relative_spread(scenario)
    if present == 0:
        raise InputError(f"channel {profile.name} has no delay spread for validity_map to stretch")
    delays_ns = tuple(delay * spread / present for delay in profile.delays_ns)
    return scenario.replace(channel=replace(profile, delays_ns=delays_ns), delay_spread_ns=None)
