"""How many neighbouring subcarriers to count, from an error bound."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from fbmc_lib.analysis.coupling import Neighbourhood, neighbourhood
from fbmc_lib.analysis.moments import symbol_moments
from fbmc_lib.channel.geometry import offset_bound
from fbmc_lib.channel.motion import largest_shift
from fbmc_lib.channel.sampling import make_drop
from fbmc_lib.precoding.downlink import Downlink, make_downlink
from fbmc_lib.precoding.schemes import Scheme, as_scheme
from fbmc_lib.scenario import Prototype, Scenario

TAIL_BOUND = 1e-3
"""The largest share of the interference that the subcarriers left out may carry."""

FIRST_SEARCHED_SPAN = 8
_PROBE_SUBCARRIERS = 512
_PROBE_GAIN_RATIO = 1e3
_PROBE_OFFSETS = 7


def counted_symbols(link: Downlink, span: int | None = None) -> Neighbourhood:
    """The symbols that enter a rate; ``span`` overrides the automatic choice."""
    if span is None:
        span = subcarrier_span(link.scenario, link.design)
    return neighbourhood(link, span)


def subcarrier_span(scenario: Scenario, scheme: str | Scheme = "proposed") -> int:
    """The fewest neighbours on each side that meet ``TAIL_BOUND``.

    The bound is checked with the exact moments of ZF, on single links: for each of two users 30 dB
    apart, at each of several offsets across the scenario's range. A drop mixes such links.
    A reader's taps get the span of the paper's design on the same grid, or their scheme's
    ``span`` if that is wider.

    >>> subcarrier_span(Scenario())
    3
    """
    design = as_scheme(scheme)
    return max(_span(scenario, design.without_functions()), design.span or 0)


@lru_cache(maxsize=64)
def _span(scenario: Scenario, scheme: Scheme) -> int:
    if scenario.overlap == 2:
        return scenario.subcarriers // 2  # this prototype ends in a step, so it leaks everywhere
    link = _probe(scenario, scheme)
    span = max(_span_of_one_ap(link.of_aps(slice(ap, ap + 1))) for ap in range(len(link.gains)))
    return span + round(largest_shift(scenario))


def _span_of_one_ap(link: Downlink) -> int:
    searched = FIRST_SEARCHED_SPAN
    while True:
        around = neighbourhood(link, searched)
        moments = symbol_moments(link, around, "exact")
        powers = moments.real_variance + moments.mean.real**2
        wanted = np.eye(2)[..., None, None] * np.outer(around.subcarriers == 0, around.slots == 0)
        interference = np.einsum("vumi->vm", powers[0] * (1 - wanted))  # by user and subcarrier
        beyond = abs(around.subcarriers)[:, None] > np.arange(searched + 1)
        tail = (interference @ beyond / interference.sum(axis=1, keepdims=True)).max(axis=0)
        # Half of the bound is kept for what lies past the search, which is far less than that.
        span = int(np.argmax(tail <= TAIL_BOUND / 2))
        if 2 * span <= searched or 2 * searched >= link.grid.subcarriers:
            return span
        searched *= 2


def _probe(scenario: Scenario, scheme: Scheme) -> Downlink:
    """Two users far apart in gain, with an AP at each of several offsets."""
    # Only delays as a share of the symbol matter, so a coarser sample grid will do.
    step = 2 * math.lcm(scenario.c1, scheme.c1 or 1)
    size = min(scenario.subcarriers, step * math.ceil(_PROBE_SUBCARRIERS / step))
    if isinstance(scenario.prototype, Prototype):
        size = scenario.subcarriers
    longest = offset_bound(scenario) * size // scenario.subcarriers
    earliest = -longest if scenario.timing == "centre" else 0
    offsets = np.unique(np.linspace(earliest, longest, _PROBE_OFFSETS).astype(np.int64))
    keys = ("spacing_khz", "overlap", "prototype", "c1", "taps")
    kept = {key: getattr(scenario, key) for key in keys}
    channel = scenario.delay_profile  # for given paths, which share none, it is the default
    probe = Scenario(aps=len(offsets), users=2, subcarriers=size, channel=channel, **kept)
    drop = replace(
        make_drop(probe, np.random.default_rng(0)),
        gains=np.tile([_PROBE_GAIN_RATIO, 1], (len(offsets), 1)),
        offsets=np.column_stack([offsets, offsets]),
    )
    return make_downlink(probe, drop, scheme)
