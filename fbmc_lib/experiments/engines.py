"""The engines that give the powers of Eq. (14), and the choice among them.

Each takes a batch and a request, and gives a ``Reception`` for each accounting, with the axes
(draws, drops, subcarriers, CP lengths, users). A simulation's batch is some draws of one drop, and
a closed form's is some drops. Only given paths are judged on more than one subcarrier.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fbmc_lib.analysis.closed_form import expected_reception
from fbmc_lib.analysis.equivalent_channel import simulated_reception
from fbmc_lib.analysis.kernels.fbmc_tables import tabulated_reception
from fbmc_lib.analysis.kernels.ofdm_by_delay import band_reception, sums_serve
from fbmc_lib.analysis.kernels.ofdm_moments import ofdm_expected_reception
from fbmc_lib.analysis.ofdm_powers import ofdm_powers
from fbmc_lib.analysis.rate import Reception
from fbmc_lib.arrays import Complex, Integer, blocks
from fbmc_lib.channel.motion import node_count
from fbmc_lib.channel.multipath import sampled_profile
from fbmc_lib.channel.sampling import Draw
from fbmc_lib.experiments.limits import longest_delay
from fbmc_lib.experiments.sizes import Work, drop_blocks
from fbmc_lib.experiments.study import Study, Trial
from fbmc_lib.precoding.downlink import Downlink
from fbmc_lib.scenario import Scenario

Receptions = dict[str, Reception]


@dataclass(frozen=True)
class Request:
    """What to find: by which method, for which users, CP lengths and accountings."""

    method: str
    users: Sequence[int]
    cps: Integer
    accountings: Sequence[str] = ("coherent",)

    @property
    def by_stream(self) -> bool:
        """Whether the other users' powers must be kept apart."""
        return self.method == "ergodic"


@dataclass(frozen=True)
class Batch:
    """A link on one or more drops, the subcarriers to judge, and for a simulation some draws."""

    link: Downlink
    subcarriers: Integer
    draws: Draw | None = None


Links = Iterator[tuple[Downlink, Iterable[Batch]]]


@dataclass(frozen=True)
class Engine:
    """One way to find the powers.

    Attributes:
        powers: those of one batch.
        batches: those of each drop in a chunk, or of each block of drops.
        gives_both: whether one accounting gives the other almost free, so that one run serves both.
        work: what a chunk holds, which decides its size.
    """

    powers: Callable[[Batch, Request], Receptions]
    batches: Callable[[Study, Request, int], Links]
    gives_both: bool = True
    work: Work = "draws"


def choose_engine(study: Study, method: str) -> Engine:
    """The engine for a study's waveform and a method."""
    scenario, simulated = study.scenario, method == "simulation"
    if study.design.is_ofdm:
        if simulated:
            one_by_one = partial(_draws_of_each_drop, Trial.single_draws)
            return Engine(_ofdm_simulated, one_by_one, _ofdm_gives_both(scenario))
        return Engine(_ofdm_closed_form, _blocks_of_drops, gives_both=False, work="tables")
    if simulated:
        return Engine(_fbmc_simulated, partial(_draws_of_each_drop, Trial.batches))
    gives_both = method != "ergodic"  # it has only the coherent accounting
    if scenario.phase_compensation:  # the moments are then the same on every subcarrier
        return Engine(_fbmc_tables, _blocks_of_drops, gives_both, work="tables")
    return Engine(_fbmc_closed_form, _single_drops, gives_both)


def receptions(
    study: Study, request: Request, chunk: int
) -> Iterator[tuple[Downlink, Iterable[Receptions]]]:
    """For each drop of a chunk, or block of its drops: the link, and its powers batch by batch."""
    engine = choose_engine(study, request.method)
    for link, batches in engine.batches(study, request, chunk):
        found = (_arranged(engine.powers(batch, request), batch, request) for batch in batches)
        yield link, [_with_mean_gain_only(found)] if study.pools_draws else found


def in_closed_form(study: Study) -> Study:
    """The study without its draws."""
    drops = 1 if study.drops_are_alike else study.drops
    return replace(study, drops=drops, draws=1, work=choose_engine(study, "exact").work)


def _ofdm_gives_both(scenario: Scenario) -> bool:
    """Not where many paths share a delay: the coherent accounting alone first adds them up."""
    if not sums_serve(scenario, node_count(scenario)):
        return False
    paths = scenario.aps * len(sampled_profile(scenario).delays)
    return paths <= 2 * (longest_delay(scenario) + 1)


def _single_drops(study: Study, request: Request, chunk: int) -> Links:
    for trial in study.trials(chunk):
        yield trial.link, [Batch(trial.link, np.array([trial.subcarrier]))]


def _blocks_of_drops(study: Study, request: Request, chunk: int) -> Links:
    indices, cps = study.indices(chunk), len(request.cps)
    for block in drop_blocks(study.scenario, study.design, len(indices), cps, request.by_stream):
        link = study.links(indices[block])
        yield link, [Batch(link, np.array([0]))]


def _draws_of_each_drop(
    draws: Callable[[Trial], Iterator[Draw]], study: Study, request: Request, chunk: int
) -> Links:
    size = study.scenario.subcarriers
    for trial in study.trials(chunk):
        link = trial.link
        if link.given is not None:
            band = np.linspace(0, size, study.band_points or size, endpoint=False, dtype=int)
            yield link, map(partial(Batch, link, np.unique(band)), trial.single_draws())
        elif study.samples_draws and trial.band:  # independent samples need a subcarrier each
            subcarriers = trial.band.integers(size, size=(trial.draws, 1))
            yield link, map(partial(Batch, link), subcarriers, trial.single_draws())
        else:
            yield link, map(partial(Batch, link, np.array([trial.subcarrier])), draws(trial))


def _fbmc_simulated(batch: Batch, request: Request) -> Receptions:
    link, draws, subcarriers = batch.link, batch.draws, batch.subcarriers
    assert draws is not None
    paths, nodes, users = draws.at_nodes.shape[-4:-1]
    bands = blocks(len(subcarriers), 8 * link.grid.taps * paths * nodes * users**2)
    parts = [simulated_reception(link, draws, subcarriers[band]) for band in bands]
    return _across_the_band(parts, request)


def _ofdm_simulated(batch: Batch, request: Request) -> Receptions:
    link, draw, cps, names = batch.link, batch.draws, request.cps, request.accountings
    assert draw is not None
    if len(batch.subcarriers) == link.grid.subcarriers:
        parts = [{name: band_reception(link, draw, cps, name) for name in names}]
    else:
        parts = [ofdm_powers(link, draw, cps, m, names) for m in batch.subcarriers.tolist()]
    return _across_the_band(parts, request)


def _fbmc_closed_form(batch: Batch, request: Request) -> Receptions:
    (subcarrier,) = batch.subcarriers.tolist()
    return expected_reception(
        batch.link, request.method, request.users, subcarrier, request.by_stream
    )


def _fbmc_tables(batch: Batch, request: Request) -> Receptions:
    moments = "exact" if request.method == "ergodic" else request.method  # the two share tables
    return tabulated_reception(batch.link, moments, request.users, request.by_stream)


def _ofdm_closed_form(batch: Batch, request: Request) -> Receptions:
    options = (request.cps, request.users, request.accountings, request.by_stream)
    return ofdm_expected_reception(batch.link, *options)


def _across_the_band(parts: Sequence[Receptions], request: Request) -> Receptions:
    """The requested users' powers, from all users' on the pieces of the band."""

    def joined(name: str, key: str) -> Complex:
        pieces = [getattr(part[name], key) for part in parts]
        return np.concatenate(pieces, axis=-2)[..., request.users]

    keys = ("signal", "interference", "gain")
    return {name: Reception(**{key: joined(name, key) for key in keys}) for name in parts[0]}  # type: ignore[arg-type]


def _arranged(found: Receptions, batch: Batch, request: Request) -> Receptions:
    """The requested accountings, with the axes that a kernel leaves out for having length 1."""
    drops = batch.link.gains[..., 0, 0].size
    shape = (-1, drops, len(batch.subcarriers), len(request.cps), len(request.users))

    def reshaped(reception: Reception) -> Reception:
        arrays, axes = vars(reception), reception.signal.ndim  # streams have one axis more
        return replace(
            reception, **{k: a.reshape(shape + a.shape[axes:]) for k, a in arrays.items()}
        )

    return {name: reshaped(found[name]) for name in request.accountings}


def _with_mean_gain_only(batches: Iterable[Receptions]) -> Receptions:
    """For the ``statistical`` receiver: one set of moments over the draws and the band."""
    sums: dict[str, Complex] = {}
    draws = 0
    for batch in batches:
        for name, each in batch.items():
            moments = np.array([each.signal, each.interference, each.gain])
            of_band = moments.mean(axis=3, keepdims=True)
            sums[name] = sums.get(name, 0) + of_band.sum(axis=1, keepdims=True)
        draws += len(each.signal)
    means = {name: total / draws for name, total in sums.items()}
    return {
        name: Reception(signal.real, interference.real, gain).with_mean_gain_only()
        for name, (signal, interference, gain) in means.items()
    }
