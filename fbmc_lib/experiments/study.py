"""What a study samples, and how it is cut into chunks that depend on the seed alone."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from fbmc_lib.channel.sampling import Draw, Drop, make_draw, make_drop, make_drops
from fbmc_lib.errors import InputError
from fbmc_lib.experiments.limits import MAX_DELAY_SYMBOLS, MAX_POINTS, MAX_SAMPLES
from fbmc_lib.experiments.sizes import Work, draw_blocks, samples_a_chunk, usual_counts
from fbmc_lib.experiments.statistics import Tallies, Tally, merged
from fbmc_lib.own_code import Fading, PathLoss
from fbmc_lib.precoding.conditions import unknown_statistics
from fbmc_lib.precoding.downlink import Downlink, make_downlink
from fbmc_lib.precoding.schemes import BUILT_IN, Scheme, as_scheme
from fbmc_lib.scenario import Scenario
from fbmc_lib.scenario.values import Number, Whole, checked

_POSITIONS, _FADING, _SUBCARRIER, _DATA = range(4)
_PATH_LOSS = 5  # 4 chooses the drops of a guided BER

_Count = Annotated[Whole, Field(ge=1, le=MAX_SAMPLES)]
_Decibels = Annotated[Number, Field(ge=-200, le=200)]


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
        user: the user to report, or ``None`` for the average.
        design: the ``Scheme`` itself; by default the built-in one that ``scheme`` names.
        placings: for each drop, the number of the positions that it takes; by default its own.
        chunk_drops: the drops in a chunk, if not as many as suit the ``work``.
        work: what the chunks hold.
        fading: a reader's channel law.
        band_points: on how many subcarriers given paths are judged; all by default.
        path_loss: a reader's law for the gains.
        on_link: is shown each trial's link, as it is made.
    """

    scenario: Scenario
    scheme: str
    user: int | None
    drops: int
    draws: int
    seed: int
    design: Scheme = BUILT_IN["proposed"]
    placings: Sequence[int] | None = None
    chunk_drops: int | None = None
    work: Work = "draws"
    fading: Fading | None = None
    band_points: int | None = None
    path_loss: PathLoss | None = None
    on_link: Callable[[Downlink], None] | None = field(default=None, repr=False, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "design", as_scheme(self.scheme, self.design))
        object.__setattr__(self, "scheme", self.design.name)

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
    def chunks_a_set(self) -> int:
        """How many successive chunks hold samples that depend on each other, or else all.

        Such are the time steps of given paths, and draws that share one sampled stream power.
        """
        scenario = self.scenario
        if scenario.paths and scenario.paths.steps > 1:
            return scenario.paths.steps
        limited = scenario.ap_power_dbm is not None and self.design.power is None
        if (
            self.samples_draws
            and limited
            and unknown_statistics(scenario, self.design, self.fading)
        ):
            return 1
        return self.chunk_count

    @property
    def users(self) -> list[int]:
        """The users whose results are averaged."""
        return list(range(self.scenario.users)) if self.user is None else [self.user]

    @property
    def chunk_count(self) -> int:
        """How many pieces of work there are."""
        return -(-self._samples // self._samples_per_chunk)

    def indices(self, chunk: int) -> range:
        """The numbers of one chunk's samples."""
        first = chunk * self._samples_per_chunk
        return range(first, min(first + self._samples_per_chunk, self._samples))

    def trials(self, chunk: int) -> Iterator[Trial]:
        """The drops of one chunk."""
        if self.samples_draws:
            yield self.trial(chunk, len(self.indices(chunk)))
        else:
            yield from (self.trial(index, self.draws) for index in self.indices(chunk))

    def trial(self, index: int, draws: int) -> Trial:
        """Drop number ``index``, from generators that depend on the seed and the index alone."""
        scenario, placing = self.scenario, self._placing(index)
        snapshot = placing % scenario.paths.snapshots if scenario.paths else 0
        drop = make_drop(scenario, self._generator(_POSITIONS, placing), snapshot)
        if self.path_loss is not None:
            gains = self.path_loss(scenario, drop, self._generator(_PATH_LOSS, placing))
            drop = replace(drop, gains=gains)
        if self.fading is not None:
            drop = replace(drop, fading=partial(self.fading, scenario, drop))
        band, subcarrier = None, 0
        if depends_on_subcarrier(scenario) or self.design.precoder is not None:
            band = self._generator(_SUBCARRIER, index)
            subcarrier = int(band.integers(scenario.subcarriers))
        link = make_downlink(scenario, drop, self.design, seed=(self.seed, index))
        if self.on_link is not None:
            self.on_link(link)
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

    def tally(self, chunk: int, of_draws: Callable[[Trial], Iterable[Tallies]]) -> Tallies:
        """One chunk's independent samples, from what ``of_draws`` finds in each of its drops."""
        return merged(self._as_samples(merged(of_draws(trial))) for trial in self.trials(chunk))

    def _as_samples(self, draws: Tallies) -> Tallies:
        """The independent samples in one drop: each draw if drops are alike, else their mean."""
        if self.samples_draws:
            return draws
        return {name: Tally.of(tally.mean[None]) for name, tally in draws.items()}

    def _placing(self, index: int) -> int:
        return index if self.placings is None else self.placings[index]

    def _generator(self, purpose: int, index: int) -> np.random.Generator:
        seeds = np.random.SeedSequence(self.seed, spawn_key=(purpose, index))
        return np.random.Generator(np.random.PCG64(seeds))

    @property
    def _samples(self) -> int:
        return self.drops * self.draws if self.samples_draws else self.drops

    @property
    def _samples_per_chunk(self) -> int:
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


def plan_study(
    scenario: Scenario | None,
    scheme: str | Scheme,
    user: int | None,
    drops: int | None,
    draws: int | None,
    seed: int,
    usual: tuple[int, int],
    *,
    fading: Callable[..., Any] | None = None,
    simulates_rate: bool = False,
    path_loss: Callable[..., Any] | None = None,
) -> Study:
    """Check the options. ``usual`` is the default (drops, draws), and in all for a fixed layout."""
    if not isinstance(scenario, Scenario | None):
        raise InputError("scenario should be a Scenario; load_scenario reads one from a file")
    # The name is only a label, and must not split the cache.
    scenario = (scenario or Scenario()).replace(name="")
    design, law = as_scheme(scheme), _checked_fading(fading, scenario)
    loss = _checked_path_loss(path_loss, scenario)
    alike = drops_are_alike(scenario, loss)
    if user is not None:
        user = checked("user", user, Annotated[Whole, Field(ge=0, le=scenario.users - 1)])
    drops, usual_draws = usual_counts(
        scenario,
        usual,
        None if drops is None else checked("drops", drops, _Count),
        simulates_rate=simulates_rate,
        drops_alike=alike,
        fading=law,
    )
    draws = usual_draws if draws is None else checked("draws", draws, _Count)
    if alike:
        checked("drops × draws", drops * draws, _Count)
    seed = checked("seed", seed, Annotated[Whole, Field(ge=0)])
    return Study(
        scenario, design.name, user, drops, draws, seed, design, fading=law, path_loss=loss
    )


def _checked_fading(fading: Callable[..., Any] | None, scenario: Scenario) -> Fading | None:
    if fading is None:
        return None
    if not callable(fading):
        raise InputError(
            f"fading should be a function of (scenario, drop, taps, rng), not {fading!r:.60}"
        )
    if scenario.csi_nmse:
        raise InputError("csi_nmse cannot go with fading, which makes the estimates itself")
    if scenario.doppler_hz:
        raise InputError("doppler_hz cannot go with fading, since it moves a channel as Rayleigh's")
    return Fading(fading)


def _checked_path_loss(path_loss: Callable[..., Any] | None, scenario: Scenario) -> PathLoss | None:
    if path_loss is None:
        return None
    if not callable(path_loss):
        raise InputError(
            f"path_loss should be a function of (scenario, drop, rng), not {path_loss!r:.60}"
        )
    if scenario.paths is not None:
        raise InputError("path_loss cannot go with paths, whose amplitudes hold the loss already")
    if scenario.shadowing_db:
        raise InputError("shadowing_db cannot go with path_loss; draw the shadowing from its rng")
    return PathLoss(path_loss)


def checked_levels(
    name: str, levels: float | Sequence[float] | None, usual: Sequence[float], scenario: Scenario
) -> tuple[float, ...] | None:
    """The SNR or Eb/N0 values in dB, or ``None`` where a power limit sets the level."""
    if scenario.ap_power_dbm is not None:
        if levels is not None:
            raise InputError(
                f"{name} cannot go with ap_power_dbm, which sets the level; sweep that"
            )
        return None
    values = np.array(usual if levels is None else levels, dtype=object).ravel()
    if not 1 <= len(values) <= MAX_POINTS:
        raise InputError(f"{name} should have 1 to {MAX_POINTS} values, not {len(values)}")
    return tuple(checked(name, value, _Decibels) for value in values)


def checked_cp(cp: int | None, study: Study) -> int | None:
    """A CP length that the user has fixed."""
    if cp is None:
        return None
    if not study.design.is_ofdm:
        raise InputError(f"cp is for the OFDM schemes; scheme {study.scheme} has no cyclic prefix")
    longest = MAX_DELAY_SYMBOLS * study.scenario.subcarriers
    return checked("cp", cp, Annotated[Whole, Field(ge=0, le=longest)])
