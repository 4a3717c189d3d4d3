"""What a study samples, and how it is cut into chunks that depend on the seed alone."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fbmc_lib.channel.sampling import Draw, Drop, make_draw, make_drop, make_drops
from fbmc_lib.experiments.sizes import Work, draw_blocks, draws_are_alike, samples_a_chunk
from fbmc_lib.experiments.statistics import Tally
from fbmc_lib.own_code import Fading, PathLoss
from fbmc_lib.precoding.conditions import unknown_statistics
from fbmc_lib.precoding.downlink import Downlink, make_downlink
from fbmc_lib.precoding.schemes import Scheme
from fbmc_lib.scenario import Scenario

_POSITIONS, _FADING, _SUBCARRIER, _DATA = range(4)
_PATH_LOSS = 5  # 4 chooses the drops of a guided BER


@dataclass(frozen=True)
class Trial:
    """One drop of a study.

    Attributes:
        link: the scheme on this drop.
        drop: the positions, gains and offsets.
        subcarrier: m̄. It is 0 where it cannot matter, and else random.
        draws: how many draws to take.
        fading: the generator of the draws.
        data: the generator of bits and noise.
        band: the generator of m̄, where that is random.
    """

    link: Downlink
    drop: Drop
    subcarrier: int
    draws: int
    fading: np.random.Generator
    data: np.random.Generator
    band: np.random.Generator | None = None

    def batches(self) -> Iterator[Draw]:
        """The draws, a few at a time. They are the same for every scheme."""
        scenario = self.link.scenario
        entries = self.drop.gains.size * len(self.link.delays) * scenario.antennas
        for batch in draw_blocks(self.draws, entries):
            yield make_draw(scenario, self.drop, self.fading, batch.stop - batch.start)

    def single_draws(self) -> Iterator[Draw]:
        """The same draws, one by one."""
        for batch in self.batches():
            yield from batch.one_by_one()


@dataclass(frozen=True)
class Study:
    """A scheme on ``drops`` drops of ``draws`` draws each; ``plan_study`` makes a checked one.

    Attributes:
        design: the scheme.
        user: the user to report, or ``None`` for the average.
        fading: a reader's channel law.
        path_loss: a reader's law for the gains.
        across_band: whether to judge a random subcarrier, even where all are alike.
        placings: for each drop, the number of the positions that it takes; by default its own.
        work: what the chunks hold.
        chunk_drops: the drops in a chunk, if not as many as suit the ``work``.
        band_points: on how many subcarriers given paths are judged; all by default.
    """

    scenario: Scenario
    design: Scheme
    user: int | None
    drops: int
    draws: int
    seed: int
    fading: Fading | None = None
    path_loss: PathLoss | None = None
    across_band: bool = False
    placings: Sequence[int] | None = None
    work: Work = "draws"
    chunk_drops: int | None = None
    band_points: int | None = None

    @property
    def drops_are_alike(self) -> bool:
        """Whether only the fading is random."""
        return drops_are_alike(self.scenario, self.path_loss)

    @property
    def samples_draws(self) -> bool:
        """Whether each draw is an independent sample of the result. Otherwise each drop is."""
        return self.drops_are_alike and not self.pools_draws

    @property
    def pools_draws(self) -> bool:
        """Whether a drop's draws give one rate together, as for the ``statistical`` receiver."""
        return self.scenario.receiver == "statistical"

    @property
    def holds_functions(self) -> bool:
        """Whether it runs a reader's code."""
        return self.design.holds_functions or bool(self.fading or self.path_loss)

    @property
    def samples_power(self) -> bool:
        """Whether each drop samples its streams' powers, to meet a limit."""
        if self.scenario.ap_power_dbm is None or self.design.power is not None:
            return False
        return bool(unknown_statistics(self.scenario, self.design, self.fading))

    @property
    def time_steps(self) -> int:
        """How many successive drops are instants of one set of users."""
        return self.scenario.paths.steps if self.scenario.paths else 1

    @property
    def is_one_set(self) -> bool:
        """Whether all drops are instants of the same users, so that no error can be known."""
        return 1 < self.drops <= self.time_steps

    @property
    def chunks_a_set(self) -> int:
        """How many successive chunks hold samples that depend on each other, or else all.

        Such are the time steps of given paths, and draws that share one sampled stream power.
        """
        if self.time_steps > 1:
            return self.time_steps
        return 1 if self.samples_draws and self.samples_power else self.chunk_count

    @property
    def users(self) -> list[int]:
        """The users whose results are averaged."""
        return list(range(self.scenario.users)) if self.user is None else [self.user]

    @property
    def chunk_count(self) -> int:
        """How many pieces of work there are."""
        return -(-self.sample_count // self.chunk_size)

    def is_random(self, method: str) -> bool:
        """Whether a rate by this method has a sampling error."""
        fades = method == "simulation" and not draws_are_alike(self.scenario, self.fading)
        return fades or not self.drops_are_alike

    def indices(self, chunk: int) -> range:
        """The numbers of one chunk's samples."""
        first = chunk * self.chunk_size
        return range(first, min(first + self.chunk_size, self.sample_count))

    def trials(self, chunk: int) -> Iterator[Trial]:
        """The drops of one chunk."""
        if self.samples_draws:
            yield self.trial(chunk, len(self.indices(chunk)))
        else:
            yield from (self.trial(index, self.draws) for index in self.indices(chunk))

    def drop(self, index: int) -> Drop:
        """Drop number ``index``, from generators that depend on the seed and the index alone."""
        scenario, placing = self.scenario, self._placing(index)
        snapshot = placing % scenario.paths.snapshots if scenario.paths else 0
        drop = make_drop(scenario, self._generator(_POSITIONS, placing), snapshot)
        if self.path_loss is not None:
            gains = self.path_loss(scenario, drop, self._generator(_PATH_LOSS, placing))
            drop = replace(drop, gains=gains)
        if self.fading is not None:
            drop = replace(drop, fading=partial(self.fading, scenario, drop))
        return drop

    def trial(self, index: int, draws: int) -> Trial:
        """That drop, with the scheme's link on it and the generators of its draws."""
        scenario, drop = self.scenario, self.drop(index)
        band, subcarrier = None, 0
        if self.across_band or depends_on_subcarrier(scenario):
            band = self._generator(_SUBCARRIER, index)
            subcarrier = int(band.integers(scenario.subcarriers))
        link = make_downlink(scenario, drop, self.design, seed=(self.seed, index))
        fading, data = self._generator(_FADING, index), self._generator(_DATA, index)
        return Trial(link, drop, subcarrier, draws, fading, data, band)

    def links(self, indices: range) -> Downlink:
        """The links of those drops' trials, along a first axis."""
        scenario, placings = self.scenario, [self._placing(index) for index in indices]
        generators = (self._generator(_POSITIONS, placing) for placing in placings)
        drops = make_drops(scenario, generators, len(indices))
        if self.path_loss is not None:
            arrays = (each for each in vars(drops).values() if isinstance(each, np.ndarray))
            gains = [
                self.path_loss(scenario, Drop(*one), self._generator(_PATH_LOSS, placing))
                for placing, *one in zip(placings, *arrays, strict=True)
            ]
            drops = replace(drops, gains=np.array(gains))
        return make_downlink(scenario, drops, self.design)

    def independent(self, draws: Tally) -> Tally:
        """The samples in a tally of draws, whose first axis is for drops: the draws, or those."""
        if self.samples_draws:
            return Tally(draws.count, draws.mean[0], draws.squares[0])
        return Tally.of(draws.mean)

    def _placing(self, index: int) -> int:
        return index if self.placings is None else self.placings[index]

    def _generator(self, purpose: int, index: int) -> np.random.Generator:
        seeds = np.random.SeedSequence(self.seed, spawn_key=(purpose, index))
        return np.random.Generator(np.random.PCG64(seeds))

    @property
    def sample_count(self) -> int:
        """The draws in all if each is a sample, and else the drops."""
        return self.drops * self.draws if self.samples_draws else self.drops

    @property
    def chunk_size(self) -> int:
        """The samples in a full chunk."""
        usual = samples_a_chunk(
            self.scenario, self.design, self.work, self.draws, self.samples_draws
        )
        return self.chunk_drops or usual


def depends_on_subcarrier(scenario: Scenario) -> bool:
    """Whether some offset stays uncompensated, so that its phase grows across the band."""
    return scenario.offset_error_samples > 0 or not scenario.phase_compensation


def drops_are_alike(scenario: Scenario, path_loss: object = None) -> bool:
    """Whether only the fading is random. Then every draw is an independent sample.

    A reader's ``path_loss`` may hold shadowing, so it counts as random.
    """
    if scenario.paths is not None:
        return scenario.paths.snapshots == 1 and scenario.offset_error_samples == 0
    fixed = bool(scenario.layout and scenario.layout.users)
    return fixed and not (scenario.shadowing_db or path_loss or depends_on_subcarrier(scenario))
