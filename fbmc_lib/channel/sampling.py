"""The two levels of chance: a *drop* of positions, and a *draw* of the fading."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from fbmc_lib.arrays import Complex, Integer, Real, power
from fbmc_lib.channel import geometry, motion
from fbmc_lib.channel.given_paths import SampledPaths, sampled_paths
from fbmc_lib.channel.multipath import sampled_profile
from fbmc_lib.scenario import Scenario

FadingLaw = Callable[[Complex, np.random.Generator], Complex]


@dataclass(frozen=True)
class Drop:
    """One placing of APs and users, and all that stays fixed while the channel fades.

    Attributes:
        ap_positions: metres, shape (aps, 2).
        user_positions: metres, shape (users, 2).
        gains: the large-scale fading β, shape (aps, users).
        offsets: the time offsets τ in samples, shape (aps, users).
        offset_errors: what each AP wrongly adds to τ, in samples, shape (aps, users).
        given: the paths, where the scenario gives them. The positions are then unknown, NaN.
        fading: a reader's channel law on this drop: ``fading(taps, rng)`` turns a batch of the
            library's taps into the true ones and their estimate.
    """

    ap_positions: Real
    user_positions: Real
    gains: Real
    offsets: Integer
    offset_errors: Real
    given: SampledPaths | None = None
    fading: FadingLaw | None = None


@dataclass(frozen=True)
class Draw:
    """One realisation of the fading, or a batch of them along a first axis.

    Attributes:
        taps: H_k[l] at the occupied samples, shape (..., aps, paths, users, antennas).
        estimate: the taps as the APs know them.
        moved: if the channel moves, the taps at the nodes of ``channel.motion``, shape
            (..., aps, paths, nodes, users, antennas). ``taps`` is then what the APs measured.
    """

    taps: Complex
    estimate: Complex
    moved: Complex | None = None

    @property
    def at_nodes(self) -> Complex:
        """What the signal goes through: ``moved``, or ``taps`` as the only node."""
        return self.taps[..., None, :, :] if self.moved is None else self.moved

    def of_aps(self, aps: slice) -> "Draw":
        """The part that belongs to some of the APs."""
        moved = None if self.moved is None else self.moved[..., aps, :, :, :, :]
        return Draw(self.taps[..., aps, :, :, :], self.estimate[..., aps, :, :, :], moved)

    def one_by_one(self) -> list["Draw"]:
        """The draws of a batch."""
        moved = [None] * len(self.taps) if self.moved is None else self.moved
        return list(map(Draw, self.taps, self.estimate, moved))


class Links(Protocol):
    """What a draw needs of a ``Drop``. A ``Downlink`` has it too."""

    @property
    def gains(self) -> Real: ...
    @property
    def given(self) -> SampledPaths | None: ...
    @property
    def fading(self) -> FadingLaw | None: ...


_Links = Links


def make_drop(scenario: Scenario, rng: np.random.Generator, snapshot: int = 0) -> Drop:
    """Place the APs and users, at random on the disc unless the scenario has a layout.

    If the scenario gives paths, the drop is that ``snapshot`` of them.
    """
    shape = (scenario.aps, scenario.users)
    if scenario.paths is None:
        uniform = rng.random(_random_coordinates(scenario))
        return _placed(scenario, uniform, rng.standard_normal((2, *shape)))
    given = sampled_paths(scenario.paths, scenario.sample_rate_hz, snapshot)
    errors = scenario.offset_error_samples * rng.standard_normal(shape)
    aps, users = (np.full((count, 2), np.nan) for count in shape)
    return Drop(aps, users, given.gains, given.offsets, errors, given)


def make_drops(scenario: Scenario, generators: Iterable[np.random.Generator], count: int) -> Drop:
    """The drops that ``make_drop`` gives for ``count`` generators, along a first axis."""
    uniform = np.empty((count, _random_coordinates(scenario)))
    normal = np.zeros((count, 2, scenario.aps, scenario.users))
    uses_normal = scenario.shadowing_db or scenario.offset_error_samples
    for index, rng in enumerate(generators):
        rng.random(out=uniform[index])
        if uses_normal:
            rng.standard_normal(out=normal[index])
    return _placed(scenario, uniform, normal.swapaxes(0, 1))


def path_shares(scenario: Scenario, given: SampledPaths | None = None) -> Real:
    """λ[l], shape (paths,). Given paths have one for each link: (aps, users, paths)."""
    if given is None:
        return sampled_profile(scenario).powers
    powers = power(given.taps).mean(axis=-1).swapaxes(-1, -2)
    return powers / np.maximum(powers.sum(axis=-1, keepdims=True), np.finfo(float).tiny)


def make_draw(
    scenario: Scenario, drop: Links, rng: np.random.Generator, count: int | None = None
) -> Draw:
    """Independent Rayleigh taps of variance β λ[l], or the given ones; ``count`` asks for a batch.

    The estimate is the MMSE kind: its error, of relative power ε = ``csi_nmse``, is independent of
    it. With n a further Gaussian tap of the same variance::

        estimate = (1 − ε) taps + √(ε(1 − ε)) n
    """
    variance = drop.gains[..., None] * path_shares(scenario, drop.given)
    variance = variance.swapaxes(1, 2)[..., None]  # (aps, paths, users, 1)
    shape = (*variance.shape[:-1], scenario.antennas)
    if count is not None:
        shape = (count, *shape)
    if drop.given is None:
        taps = estimate = complex_normal(shape, rng, variance)
    else:
        taps = estimate = np.broadcast_to(drop.given.taps, shape)
    # Child generators leave the true channels the same whatever the NMSE and the motion.
    nmse = scenario.csi_nmse
    if nmse:
        noise = complex_normal(shape, rng.spawn(1)[0], nmse * (1 - nmse) * variance)
        estimate = (1 - nmse) * taps + noise
    if not (motion.moves(scenario) or drop.fading):
        return Draw(taps, estimate)
    child = rng.spawn(1)[0]
    if drop.fading:
        batch = taps.reshape(-1, *shape[-4:])
        taps, estimate = drop.fading(batch, child.spawn(1)[0]).reshape(2, *shape)
    moved = _moved(scenario, taps, variance, child) if motion.moves(scenario) else None
    return Draw(taps, estimate, moved)


def _moved(scenario: Scenario, taps: Complex, variance: Real, rng: np.random.Generator) -> Complex:
    """The taps at the nodes: faded on from ``taps``, and rotated by each AP's carrier."""
    phase, frequency = rng.standard_normal((2, *taps.shape[:-3], 1, 1))
    drift = 2 * np.pi * scenario.ap_frequency_error_hz * frequency * motion.node_times(scenario)
    angle = np.radians(scenario.ap_phase_error_deg) * phase + drift
    kept, root = motion.fading_since_measurement(scenario)
    moved = kept[:, None, None] * taps[..., None, :, :]
    if scenario.doppler_hz:
        new = complex_normal(moved.shape, rng, variance[..., None, :, :])
        moved += (root @ new.reshape(*moved.shape[:-2], -1)).reshape(moved.shape)
    return moved * np.exp(1j * angle)[..., None, None]


def _random_coordinates(scenario: Scenario) -> int:
    if scenario.layout is None:
        return 2 * (scenario.aps + scenario.users)
    return 0 if scenario.layout.users else 2 * scenario.users


def _placed(scenario: Scenario, uniform: Real, normal: Real) -> Drop:
    """The drop or drops that these random numbers stand for."""
    ap_positions, user_positions = geometry.positions(scenario, uniform)
    distance_m = geometry.link_distances(scenario, ap_positions, user_positions)
    shadowing, offset_errors = normal
    shadowed = distance_m > geometry.SECOND_BREAKPOINT_M
    gains_db = geometry.path_gain_db(distance_m) + scenario.shadowing_db * shadowing * shadowed
    return Drop(
        ap_positions,
        user_positions,
        gains=10 ** (gains_db / 10),
        offsets=geometry.time_offsets(distance_m, scenario.sample_rate_hz),
        offset_errors=scenario.offset_error_samples * offset_errors,
    )


def complex_normal(
    shape: tuple[int, ...], rng: np.random.Generator, variance: Real | float = 1.0
) -> Complex:
    """Circularly symmetric Gaussian samples."""
    samples = rng.standard_normal((*shape, 2)).view(np.complex128)[..., 0]
    samples *= np.sqrt(variance / 2)
    return samples
