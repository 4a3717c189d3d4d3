"""A scheme's combiner, applied by each AP alone or by all of them as one array."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, Protocol

import numpy as np

from fbmc_lib import own_code
from fbmc_lib.arrays import Complex, Real
from fbmc_lib.errors import InputError
from fbmc_lib.precoding.power import named_combiner
from fbmc_lib.precoding.schemes import Scheme
from fbmc_lib.scenario import Scenario

Combiner = Callable[[Complex], Complex]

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
    def unweighted(self) -> "_Link": ...


def combiner_of(link: _Link) -> Combiner:
    """The function from H, (..., aps, bins, users, antennas), to Ω, (..., antennas, users).

    For the paper's schemes it is ``zero_forcing`` or ``maximum_ratio`` itself. A reader's fading,
    empty links and a joint scheme each wrap it once.
    """
    scenario, design, gains = link.scenario, link.design, link.gains
    # The response holds the offsets' phase ramps already, so Λ is 1.
    named = named_combiner(scenario, scenario.aps if design.joint else 1)
    combine: Combiner = partial(named, offset_phase=np.ones(1))  # type: ignore[call-arg]
    if design.combiner is not None:
        combine = partial(_readers_columns, link, design.combiner)
    elif link.fading and scenario.combiner == "zf":
        combine = partial(_checked_zero_forcing, link.fading, combine)
    if design.joint:
        gains = gains.sum(axis=0, keepdims=True)
    if link.fading or not gains.all():
        combine = partial(_for_heard_users, design, gains, combine)
    return partial(_as_one_array, link, combine) if design.joint else combine


def _as_one_array(link: _Link, combine: Combiner, response: Complex) -> Complex:
    *draws, aps, bins, users, antennas = response.shape
    if aps != link.scenario.aps:
        raise InputError(
            f"scheme {link.design.name} is joint, so its taps need all APs; use by_aps"
        )
    one_array = np.moveaxis(response, -4, -2).reshape(*draws, 1, bins, users, aps * antennas)
    return np.moveaxis(combine(one_array).reshape(*draws, bins, aps, antennas, users), -3, -4)


def _for_heard_users(design: Scheme, gains: Real, combine: Combiner, response: Complex) -> Complex:
    """A user gets a column of 0 from an array that has no path to it, or an estimate of 0.

    ``gains`` has shape (arrays, users).
    """
    heard = (gains > 0) & response.any(axis=(-3, -1))
    if heard.all():
        return combine(response)
    # Round-off in such a column, as pinv leaves it, would be scaled up to the stream's share.
    served = heard[..., None, None, :]
    if design.combiner and own_code.takes_link(design.combiner):
        return combine(response * served.swapaxes(-1, -2)) * served
    if design.combiner and gains.all():  # one that can take rows of 0 keeps all its users
        with suppress(InputError), np.errstate(all="ignore"):
            return combine(response) * served
    columns = np.zeros_like(response)
    for users in np.unique(heard[heard.any(axis=-1)], axis=0):
        arrays = (heard == users).all(axis=-1)
        part = columns[arrays]
        part[..., users, :] = combine(response[arrays][..., users, :]).swapaxes(-1, -2)
        columns[arrays] = part
    return columns.swapaxes(-1, -2)


def _readers_columns(link: _Link, function: Callable[..., Any], response: Complex) -> Complex:
    arguments: tuple[Any, ...] = (response,)
    if own_code.takes_link(function):
        function, arguments = own_code.with_link(function), (response, link.unweighted())
    role, shape = f"combiner of {link.design.name}", response.swapaxes(-1, -2).shape
    return own_code.call(role, function, arguments, "(..., antennas, users)", *shape)


def _checked_zero_forcing(fading: object, zero_forcing: Combiner, response: Complex) -> Complex:
    """Rayleigh estimates can always be inverted. A reader's may not be, in any draw."""
    with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
        columns = zero_forcing(response)
        if abs(response @ columns - np.eye(response.shape[-2])).max() < _WORST_ZF_ERROR:
            return columns
    raise InputError(
        f"the fading {own_code.name_of(fading)} gives an AP estimates that ZF cannot invert: "
        "some users' are parallel, as with a shared pilot, or nearly so; set combiner=rzf or mrc"
    )
