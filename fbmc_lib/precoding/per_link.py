"""A reader's functions that give one number for each link: power shares and stream powers."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from fbmc_lib import own_code
from fbmc_lib.arrays import Complex, Real
from fbmc_lib.errors import InputError
from fbmc_lib.precoding.power import scenario_shares
from fbmc_lib.precoding.schemes import Scheme
from fbmc_lib.scenario import Scenario


def shares_in_force(scenario: Scenario, design: Scheme, gains: Real) -> Real | None:
    """Under a power limit, the scheme's shares or else the scenario's. An empty link gets none."""
    if design.shares is None:
        return None if scenario.ap_power_dbm is None else scenario_shares(scenario, gains)
    role = f"shares of {design.name}"
    found = in_each_drop(role, design.shares, gains, lambda drop: [scenario, gains[drop].copy()])
    shares, most = found.real, found.real.sum(axis=-1).max()
    if found.imag.any() or shares.min() < 0 or most > 1 + 1e-6:
        raise InputError(
            f"the {role} should be real, not negative, and add up to at most 1 for each AP; "
            f"the least is {shares.min():.3g}, and the largest sum {most:.3g}"
        )
    return shares * (gains > 0)


def in_each_drop(
    role: str,
    function: Callable[..., Any],
    gains: Real,
    arguments: Callable[[tuple[int, ...]], Sequence[Any]],
) -> Complex:
    """A reader's value for each link. The closed forms take many drops, but the function one."""
    values, shape = np.empty(gains.shape, complex), gains.shape[-2:]
    for drop in np.ndindex(gains.shape[:-2]):
        values[drop] = own_code.call(role, function, arguments(drop), "(aps, users)", *shape)
    return values
