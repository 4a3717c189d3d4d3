"""FBMC's closed forms for many drops at once.

With whole, compensated offsets, a link's moments depend on the drop only through its lag: the
offset, less the stream's advance. So they are worked out once for each lag, and then looked up.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from fbmc_lib.analysis.coupling import touching
from fbmc_lib.analysis.ergodic import with_streams
from fbmc_lib.analysis.moments import SymbolMoments, link_terms
from fbmc_lib.analysis.rate import Reception
from fbmc_lib.analysis.span import subcarrier_span
from fbmc_lib.arrays import BLOCK_ENTRIES, Integer, Real, blocks
from fbmc_lib.channel.geometry import offset_bound
from fbmc_lib.channel.motion import node_count
from fbmc_lib.channel.multipath import sampled_profile
from fbmc_lib.precoding.downlink import Downlink, tap_grid
from fbmc_lib.precoding.schemes import Scheme
from fbmc_lib.scenario import Scenario

KEPT_BYTES = 2**25
"""A table that outgrows this is emptied, and filled again as its lags come up."""
_LONGEST_PAGED = 2048
_CACHED_ENTRIES = 2**15  # stay in the processor's cache


def lag_range(scenario: Scenario, scheme: Scheme) -> range:
    """Every lag that a link of this scenario can have, after its user's clock or window starts."""
    latest, earliest = offset_bound(scenario), 0
    if scenario.timing == "centre":
        earliest = -latest - int(sampled_profile(scenario).delays[-1])
    if scheme.aligned:
        earliest, latest = earliest - latest, latest - earliest
    return range(earliest, latest + 1)


def tabulated_reception(
    link: Downlink, method: str, users: Sequence[int], by_stream: bool = False
) -> dict[str, Reception]:
    """The totals of ``expected_budget`` for a batch of drops; shape (drops, users)."""
    table = _table(link.scenario, link.design.without_functions(), method)
    drops, aps, _ = link.gains.shape
    # The phase compensation enters another user's variance only by the gap between two bins.
    gaps = link.grid.bins() - link.grid.bins()[0]
    offsets, which = np.unique(link.compensation, return_inverse=True)
    ramp_of_offset = np.exp(-1j * np.outer(offsets, gaps)).view(np.float64)
    ramps = ramp_of_offset[which.reshape(link.gains.shape)]
    ramps *= (link.weights**2 / link.gains)[..., None]

    # The axes are drop d, AP k, stream u and gap g.
    sums = np.zeros((6, drops, len(users)))
    streams = []
    for column, user in enumerate(users):
        lags = link.offsets[..., user, None] - link.advance
        others, rows = table.look_up(lags if link.design.aligned else lags[..., :1], "other")
        leaked = np.einsum("dkug,dkug->dku", others[rows], ramps)
        leaked[..., user] = 0
        streams.append(np.einsum("dku,dk->du", leaked, link.gains[..., user]))
        for some in blocks(drops, table.entries_a_drop(aps)):
            own, rows = table.look_up(lags[some, :, user], "own")
            sums[:, some, column] = _own_stream(own, rows, link.weights[some, :, user])

    wanted_variance, unwanted_variance, wanted_apart, unwanted_apart, gain, unwanted_together = sums
    fading = unwanted_variance + np.column_stack([each.sum(axis=-1) for each in streams])
    coherent = Reception(gain**2 + wanted_variance, fading + unwanted_together, gain)
    if by_stream:
        coherent = with_streams(coherent, np.stack(streams, axis=1))
    paper = Reception(wanted_apart + wanted_variance, fading + unwanted_apart, gain)
    return {"coherent": coherent, "paper": paper}


def _own_stream(own: Real, rows: Integer, weights: Real) -> list[Real]:
    """Six sums over the APs, whose ``rows`` of a table and ``weights`` have shape (drops, aps).

    First the variances and the squared means, each of the wanted symbol and of the rest. Then,
    with the APs' amplitudes added, the wanted gain and the squared means of the rest.
    """
    variances, means = own[:, :2], np.ascontiguousarray(own[:, 2:])
    powers = np.column_stack([variances, means[:, 0] ** 2, (means[:, 1:] ** 2).sum(axis=1)])
    added = np.empty((len(rows), means.shape[1]))  # Σ_k weight × mean, for each symbol
    for some in blocks(len(rows), rows.shape[1] * own.shape[1], _CACHED_ENTRIES):
        np.matmul(weights[some, None], means.take(rows[some], axis=0), out=added[some, None])
    apart = np.einsum("dk,dkc->cd", weights**2, powers[rows])
    return [*apart, added[:, 0], np.vecdot(added[:, 1:], added[:, 1:])]


class _Table:
    """Rows for the lags met so far, made in fixed pages so that no row depends on the others."""

    def __init__(self, scenario: Scenario, scheme: Scheme, method: str) -> None:
        self.scenario = scenario
        self.method = method
        self.grid = tap_grid(scenario, scheme)
        self.lags = lag_range(scenario, scheme)
        self.delays = sampled_profile(scenario).delays
        extremes = np.array([self.lags[0], self.lags[-1] + self.delays[-1]])
        span = subcarrier_span(scenario, scheme)
        self.around = touching(self.grid, scenario.overlap, extremes, span)
        per_lag = self.around.size * self.grid.taps * node_count(scenario)
        per_lag *= max(len(self.delays), 3 * self.grid.taps)
        dense = len(self.lags) <= _LONGEST_PAGED and 8 * per_lag <= BLOCK_ENTRIES
        self.page_length = 8 if dense else 1
        self.pages: dict[int, dict[str, Real]] = {}

    def entries_a_drop(self, aps: int) -> int:
        """How many entries one more drop can add to a look-up of ``own``."""
        whole = len(self.lags) * self.around.size
        return self.around.size * (1 if whole <= BLOCK_ENTRIES else aps * self.page_length)

    def look_up(self, lags: Integer, part: str) -> tuple[Real, Integer]:
        """Some rows of ``own`` or ``other``, and which of them each lag has."""
        page, within = np.divmod(lags - self.lags[0], self.page_length)
        needed = np.bincount(page.ravel()) > 0
        rows = np.concatenate(
            [self._page(index)[part] for index in np.flatnonzero(needed).tolist()]
        )
        return rows, (needed.cumsum()[page] - 1) * self.page_length + within

    def _page(self, index: int) -> dict[str, Real]:
        page = self.pages.get(index)
        if page is None:
            page = self._rows(self.lags[0] + index * self.page_length + np.arange(self.page_length))
            if len(self.pages) * page["own"].nbytes > KEPT_BYTES:
                self.pages.clear()
            self.pages[index] = page
        return page

    def _rows(self, lags: Integer) -> dict[str, Real]:
        grid, around = self.grid, self.around
        terms = link_terms(self.scenario, grid, self.method, lags[:, None] + self.delays, around)
        # A user's own stream is compensated for just its lag.
        factor = np.exp(1j * np.outer(lags, grid.bins()))
        centres = np.exp(2j * np.pi * np.outer(lags, around.subcarriers) / grid.subcarriers)
        centres = centres.repeat(len(around.slots), axis=1)
        mean = (np.einsum("tp,tps->ts", factor, terms.mean) * centres).real
        variance = np.einsum("tp,tq,tpqs->ts", factor, factor.conj(), terms.own)
        pseudo = np.einsum("tp,tq,tpqs->ts", factor, factor, terms.pseudo) * centres**2
        spread = SymbolMoments(mean, variance.real, pseudo).real_variance
        wanted = np.outer(around.subcarriers == 0, around.slots == 0).ravel()
        own = spread[:, wanted], spread[:, ~wanted].sum(axis=1), mean[:, wanted], mean[:, ~wanted]
        # Pairs of bins with the same gap are added; pq and qp are conjugates.
        other = terms.other.sum(axis=-1)
        by_gap = np.column_stack([other.trace(-gap, 1, 2) for gap in range(grid.taps)])
        by_gap[:, 0] /= 2
        return {"own": np.column_stack(own), "other": by_gap.view(np.float64)}


_table = lru_cache(maxsize=4)(_Table)
