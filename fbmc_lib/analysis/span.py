"""How many neighbouring subcarriers to count, from an error bound."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from fbmc_lib.analysis.coupling import Neighbourhood, neighbourhood
from fbmc_lib.analysis.moments import symbol_moments
from fbmc_lib.channel.geometry import offset_bound
from fbmc_lib.channel.sampling import make_drop
from fbmc_lib.precoding.downlink import Downlink, make_downlink
from fbmc_lib.scenario import Scenario

TAIL_BOUND = 1e-3
"""The largest share of the interference that the subcarriers left out may carry."""

_PROBE_GAIN_RATIO = 1e3
_PROBE_OFFSETS = 7


def counted_symbols(link: Downlink, span: int | None = None) -> Neighbourhood:
    """The symbols that enter a rate; ``span`` overrides the automatic choice."""
    if span is None:
        span = subcarrier_span(link.scenario, link.scheme)
    return neighbourhood(link, span)


@lru_cache(maxsize=64)
def subcarrier_span(scenario: Scenario, scheme: str = "proposed") -> int:
    """The fewest neighbours on each side that meet ``TAIL_BOUND``.

    The bound is checked with the exact moments of ZF, on single links: for each of two users 30 dB
    apart, at each of several offsets across the scenario's range. A drop mixes such links.

    >>> subcarrier_span(Scenario())
    3
    """
    half = scenario.subcarriers // 2
    if scenario.overlap == 2:
        return half  # this prototype ends in a step, so it leaks into every subcarrier
    link = _probe(scenario, scheme)
    searched = 8
    while True:
        around = neighbourhood(link, searched)
        moments = symbol_moments(link, around, "exact")
        powers = (moments.variance + moments.pseudo_variance.real) / 2 + moments.mean.real**2
        wanted = np.eye(2)[..., None, None] * np.outer(around.subcarriers == 0, around.slots == 0)
        interference = (powers * (1 - wanted)).sum(axis=(2, 4)).reshape(-1, len(around.subcarriers))
        beyond = abs(around.subcarriers)[:, None] > np.arange(searched + 1)
        tail = (interference @ beyond / interference.sum(axis=1, keepdims=True)).max(axis=0)
        # Half of the bound is kept for what lies past the search, which is far less than that.
        span = int(np.argmax(tail <= TAIL_BOUND / 2))
        if 2 * span <= searched or searched >= half:
            return span
        searched *= 2


def _probe(scenario: Scenario, scheme: str) -> Downlink:
    offsets = np.unique(np.linspace(0, offset_bound(scenario), _PROBE_OFFSETS).astype(np.int64))
    kept = ("subcarriers", "spacing_khz", "overlap", "c1", "taps")
    probe = Scenario(aps=len(offsets), users=2, channel=scenario.delay_profile).replace(
        **{key: getattr(scenario, key) for key in kept}
    )
    drop = replace(
        make_drop(probe, np.random.default_rng(0)),
        gains=np.tile([_PROBE_GAIN_RATIO, 1], (len(offsets), 1)),
        offsets=np.column_stack([offsets, offsets]),
    )
    return make_downlink(probe, drop, scheme)
