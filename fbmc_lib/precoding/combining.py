"""A scheme's combiner, applied by each AP alone or by all of them as one array."""

from contextlib import suppress
from typing import Protocol

import numpy as np

from fbmc_lib import own_code
from fbmc_lib.arrays import Complex, Real
from fbmc_lib.errors import InputError
from fbmc_lib.precoding.power import scenario_combiner
from fbmc_lib.precoding.schemes import Scheme
from fbmc_lib.scenario import Scenario

_WORST_ZF_ERROR = 0.01  # in any entry of H Ω, which should be I


class _Link(Protocol):
    """What combining needs of a ``Downlink``."""

    @property
    def scenario(self) -> Scenario: ...
    @property
    def design(self) -> Scheme: ...
    @property
    def gains(self) -> Real: ...
    @property
    def fading(self) -> object: ...
    def _unweighted(self) -> "_Link": ...


def combined(link: _Link, response: Complex) -> Complex:
    """Ω, shape (..., aps, bins, antennas, users), from H, (..., aps, bins, users, antennas)."""
    if not link.design.joint:
        return _for_heard_users(link, link.gains, response)
    *draws, aps, bins, users, antennas = response.shape
    if aps != link.scenario.aps:
        raise InputError(
            f"scheme {link.design.name} is joint, so its taps need all APs; use by_aps"
        )
    one_array = np.moveaxis(response, -4, -2).reshape(*draws, 1, bins, users, aps * antennas)
    columns = _for_heard_users(link, link.gains.sum(axis=0, keepdims=True), one_array)
    return np.moveaxis(columns.reshape(*draws, bins, aps, antennas, users), -3, -4)


def _for_heard_users(link: _Link, gains: Real, response: Complex) -> Complex:
    """A user gets a column of 0 from an array that has no path to it, or an estimate of 0.

    ``gains`` has shape (arrays, users).
    """
    if gains.all() and not link.fading:
        return _columns(link, response)
    heard = (gains > 0) & response.any(axis=(-3, -1))
    if heard.all():
        return _columns(link, response)
    # Round-off in such a column, as pinv leaves it, would be scaled up to the stream's share.
    served = heard[..., None, None, :]
    if own_code.requires_two(link.design.combiner):
        return _columns(link, response * served.swapaxes(-1, -2)) * served
    if gains.all() and link.design.combiner:  # one that can take rows of 0 keeps all its users
        with suppress(InputError), np.errstate(all="ignore"):
            return _columns(link, response) * served
    columns = np.zeros_like(response)
    for users in np.unique(heard[heard.any(axis=-1)], axis=0):
        arrays = (heard == users).all(axis=-1)
        part = columns[arrays]
        part[..., users, :] = _columns(link, response[arrays][..., users, :]).swapaxes(-1, -2)
        columns[arrays] = part
    return columns.swapaxes(-1, -2)


def _columns(link: _Link, response: Complex) -> Complex:
    scenario, scheme = link.scenario, link.design
    if scheme.combiner is not None:
        role, shape = f"combiner of {scheme.name}", response.swapaxes(-1, -2).shape
        takes_link = own_code.requires_two(scheme.combiner)
        arguments = (response, link._unweighted()) if takes_link else (response,)
        return own_code.call(role, scheme.combiner, arguments, "(..., antennas, users)", *shape)
    if link.fading and scenario.combiner == "zf":
        return _checked_zero_forcing(link, response)
    aps = scenario.aps if scheme.joint else 1
    return scenario_combiner(scenario, response, np.ones(response.shape[-2]), aps)


def _checked_zero_forcing(link: _Link, response: Complex) -> Complex:
    """Rayleigh estimates can always be inverted. A reader's may not be, in any draw."""
    users = response.shape[-2]
    with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
        columns = scenario_combiner(link.scenario, response, np.ones(users, complex))
        if abs(response @ columns - np.eye(users)).max() < _WORST_ZF_ERROR:
            return columns
    raise InputError(
        f"the fading {own_code.name_of(link.fading)} gives an AP estimates that ZF cannot invert: "
        "some users' are parallel, as with a shared pilot, or nearly so; set combiner=rzf or mrc"
    )
