"""Paths given for each link, such as a ray tracer's, in place of positions and fading."""

import base64
import copy
import hashlib
import math
import zlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fbmc_lib.arrays import Complex, Integer, Real
from fbmc_lib.errors import InputError
from fbmc_lib.notes import Doubt
from fbmc_lib.scenario.doubts import MAX_DELAY_NS
from fbmc_lib.scenario.noted import Noted
from fbmc_lib.scenario.path_axes import arranged
from fbmc_lib.scenario.values import Whole, checked

MAX_PATH_GAINS = 4_000_000
"""The most entries of ``a``, padding included."""

_MAX_DELAY_S = MAX_DELAY_NS / 1e9
_MIN_LONGEST_DELAY_S = 1e-10  # light travels 3 cm
_GAIN_RANGE = 1e-30, 1e30  # a product of four gains is still a float

_COLUMNS = {"index": "<i4", "delays_s": "<f8", "gains": "<c16"}


class Paths(Noted):
    """The paths of every link, whose response is Σ a exp(−j2πf tau) at f Hz from the carrier.

    The shapes are those of Sionna RT's ``paths.cir(normalize_delays=False)``, and two more:

    ==================================== ====================================================
    a                                    tau
    ==================================== ====================================================
    (user, 1, AP, antenna, path, time)   (user, AP, path) or (user, 1, AP, antenna, path)
    (set, user, 1, AP, antenna, path, t) either of those, after an axis for the sets of users
    (user, AP, antenna, path)            (user, AP, path)
    ==================================== ====================================================

    The time axis may be left out. If other last axes of length 1 are left out, as MATLAB leaves
    them out, a doubt says how the rest were taken. Each time step of each set is a *snapshot*,
    which takes the place of a drop. Paths may come in any order, and a link may have none. Padding
    is a gain of 0, a delay of −1, or NaN. Two ``Paths`` are equal when they hold the same paths in
    the same sets.

    Args:
        a: complex baseband amplitudes, with the path loss and the carrier's phase in them.
        tau: delays in seconds, on one clock for all the APs of a user.
        name: a label for messages and records.

    Attributes:
        shape: (snapshots, aps, users, antennas).
        index: for each path at each antenna, its flat position in ``shape``; ascending.
        delays_s: its delay.
        gains: its complex amplitude.
        checksum: the SHA-256 of those four.
        steps: the time steps of each set. Snapshot i is step i % steps of set i // steps.

    >>> paths = Paths(a=[[[[1e-4, 0]], [[2e-5j, 1e-5]]]], tau=[[[3e-7, -1], [9e-7, 8e-7]]])
    >>> paths.aps, paths.users, paths.delays_s.tolist()
    (2, 1, [3e-07, 8e-07, 9e-07])
    """

    name: str
    shape: tuple[int, ...]
    index: Integer
    delays_s: Real
    gains: Complex
    checksum: str
    steps: int

    def __init__(self, a: ArrayLike, tau: ArrayLike, name: str = "custom") -> None:
        where = f"paths {name}"
        gains, delays, doubts = arranged(
            where, _numbers(where, "a", a, "iufc"), _numbers(where, "tau", tau, "iuf")
        )
        has_gain = np.abs(gains) > _GAIN_RANGE[0]
        has_delay = ~np.isnan(delays) & (delays != -1)
        odd = np.count_nonzero((has_gain & ~has_delay) | (np.isnan(gains) & (delays > 0)))
        if odd:
            text = f"{odd} entries are padding in only one of a and tau, and are left out"
            doubts.append(Doubt(f"{where}: {text}; if that is meant, set their a to 0"))
        kept = has_gain & has_delay
        index = np.flatnonzero(kept) // max(1, gains.shape[-1])
        sets, steps, *links, _ = gains.shape
        self._store(name, (sets * steps, *links), steps, index, delays[kept], gains[kept])
        object.__setattr__(self, "notes", (*doubts, *self.own_notes()))

    @property
    def snapshots(self) -> int:
        """The number of snapshots: sets of users times time steps."""
        return self.shape[0]

    @property
    def aps(self) -> int:
        """The number of APs, K."""
        return self.shape[1]

    @property
    def users(self) -> int:
        """The number of users in a snapshot, U."""
        return self.shape[2]

    @property
    def antennas(self) -> int:
        """The number of antennas of an AP, N."""
        return self.shape[3]

    def on_whole_samples(self, sample_rate_hz: float) -> "Paths":
        """These paths, each moved to the nearest sample after its user's earliest one.

        That is the paper's model. It has no sinc, whose tails OFDM's CP must otherwise cover, but
        it gives another frequency response than the ray tracer's.
        """
        snapshot, _, user, _ = np.unravel_index(self.index, self.shape)
        clock = np.full((self.snapshots, self.users), np.inf)
        np.minimum.at(clock, (snapshot, user), self.delays_s)
        delays = np.rint((self.delays_s - clock[snapshot, user]) * sample_rate_hz) / sample_rate_hz
        rounded = _restored(self.name, self.shape, self.steps, self.index, delays, self.gains)
        return rounded.with_notes(self.notes)

    def in_steps(self, steps: int) -> "Paths":
        """These snapshots, with every ``steps`` of them taken as the instants of one set of users.

        Use it where the delays change from step to step, which the time axis of ``a`` cannot say.
        """
        steps = checked("steps", steps, Whole)
        if steps < 1 or self.snapshots % steps:
            raise InputError(f"steps = {steps} should divide the {self.snapshots} snapshots")
        grouped = copy.copy(self)
        object.__setattr__(grouped, "steps", steps)
        return grouped

    def to_record(self) -> dict[str, Any]:
        """The paths themselves as JSON values, compressed without loss."""
        packed = {
            column: base64.b64encode(zlib.compress(getattr(self, column).tobytes(), 1)).decode()
            for column in _COLUMNS
        }
        record: dict[str, Any] = {
            "name": self.name,
            "shape": list(self.shape),
            "checksum": self.checksum,
            **packed,
        }
        if self.steps > 1:
            record["steps"] = self.steps
        return record

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "Paths":
        """The inverse of ``to_record``. It opens no file, and refuses a damaged record."""
        try:
            shape = tuple(int(size) for size in record["shape"])
            steps = record.get("steps", 1)
            columns = [_unpacked(record[column], kind) for column, kind in _COLUMNS.items()]
            intact = (
                len(shape) == 4
                and min(shape) > 0
                and math.prod(shape) <= MAX_PATH_GAINS
                and type(steps) is int
                and steps > 0
                and shape[0] % steps == 0
                and len({len(column) for column in columns}) == 1
                and 0 <= columns[0].min() <= columns[0].max() < math.prod(shape)
                and _checksum(shape, columns) == record["checksum"]
            )
        except (KeyError, TypeError, ValueError, OverflowError, zlib.error):
            intact = False
        if not intact:
            raise InputError(
                "the stored paths are incomplete or do not match their checksum; "
                "give the file that they came from"
            )
        return _restored(record.get("name", "custom"), shape, steps, *columns)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Paths)
            and other.checksum == self.checksum
            and other.steps == self.steps
        )

    def __hash__(self) -> int:
        return hash(self.checksum)

    def __repr__(self) -> str:
        steps = f"steps={self.steps}, " if self.steps > 1 else ""
        return (
            f"Paths(snapshots={self.snapshots}, {steps}aps={self.aps}, users={self.users}, "
            f"antennas={self.antennas}, checksum={self.checksum[:32]!r})"
        )

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("Paths cannot be changed; make another")

    def __deepcopy__(self, memo: object) -> "Paths":
        return self

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Set the attributes, and keep the arrays read-only, also after a pickle."""
        for name, value in state.items():
            object.__setattr__(self, name, value)
        for column in _COLUMNS:
            state[column].flags.writeable = False

    def _store(
        self, name: str, shape: tuple[int, ...], steps: int, *unsorted: NDArray[Any]
    ) -> None:
        index, delays, gains = unsorted
        _check_values(f"paths {name}", delays, gains)
        order = np.argsort(index + 1j * delays, kind="stable")
        if not (np.diff(index[order]) | (np.diff(delays[order]) > 0)).all():
            order = np.lexsort((gains, delays, index))  # slower, but it also orders equal delays
        columns = {  # adding 0 turns −0.0 into 0.0, which the checksum would tell apart
            column: (values[order] + 0).astype(kind)
            for (column, kind), values in zip(_COLUMNS.items(), unsorted, strict=True)
        }
        checksum = _checksum(shape, list(columns.values()))
        self.__setstate__(
            {"name": str(name), "shape": shape, "steps": steps, "checksum": checksum, **columns}
        )

    def own_notes(self) -> Iterator[str]:
        """Whether the links share a clock, and whether the paths were listed twice."""
        first = np.full(self.shape[:3], np.inf)
        np.minimum.at(first.reshape(-1), self.index // self.antennas, self.delays_s)
        linked = np.isfinite(first)
        if linked.sum(axis=1).max() > 1 and not first[linked].any():
            yield Doubt(
                f"paths {self.name}: every link's first path is at 0, so the delays seem to be "
                "normalised per link, which erases the time offsets between APs; in Sionna RT, "
                "use paths.cir(normalize_delays=False)"
            )
        # A few mirror images may be alike, but not the most of all paths.
        alike = (np.diff(self.index) == 0) & (np.diff(self.delays_s) == 0)
        repeats = np.count_nonzero(alike & (np.diff(self.gains) == 0))
        if 3 * repeats > len(self.gains):
            yield Doubt(
                f"paths {self.name}: {repeats} paths are listed twice, which doubles their "
                "amplitude; keep one of each"
            )


def _restored(name: str, shape: tuple[int, ...], steps: int, *columns: NDArray[Any]) -> Paths:
    paths = Paths.__new__(Paths)
    paths._store(name, shape, steps, *columns)
    return paths


def _checksum(shape: tuple[int, ...], columns: list[NDArray[Any]]) -> str:
    digest = hashlib.sha256(repr(shape).encode())
    for column in columns:
        digest.update(column.tobytes())
    return digest.hexdigest()


def _unpacked(text: str, kind: str) -> NDArray[Any]:
    most_bytes = MAX_PATH_GAINS * np.dtype(kind).itemsize
    return np.frombuffer(zlib.decompressobj().decompress(base64.b64decode(text), most_bytes), kind)


def _numbers(where: str, label: str, values: ArrayLike, kinds: str) -> NDArray[Any]:
    wanted = f"{where}: {label} should be one array of {'complex' if 'c' in kinds else 'real'}"
    try:
        array = np.asarray(values)
    except (TypeError, ValueError):
        raise InputError(f"{wanted} numbers; pad links that have fewer paths") from None
    if array.dtype.kind not in kinds:
        raise InputError(f"{wanted} numbers, not of {array.dtype}")
    if array.size > MAX_PATH_GAINS:
        raise InputError(
            f"{where}: {label} has {array.size:,} entries, past the limit of {MAX_PATH_GAINS:,}; "
            "keep fewer snapshots, or only each link's strongest paths"
        )
    return array.astype(complex if "c" in kinds else float, copy=False)


def _check_values(where: str, delays: Real, gains: Complex) -> None:
    if not len(gains):
        raise InputError(f"{where}: no link has a path; there is only padding")
    if not (np.isfinite(delays).all() and np.abs(gains).max() < _GAIN_RANGE[1]):
        raise InputError(f"{where}: a delay or a gain is infinite, or past {_GAIN_RANGE[1]:g}")
    if delays.min() < 0:
        raise InputError(
            f"{where}: the delay {delays.min():g} is negative; padding has a = 0 and tau = -1"
        )
    last = delays.max()
    if last > _MAX_DELAY_S:
        unit = "nanoseconds" if last > 50 else "microseconds" if last > 0.05 else "milliseconds"
        raise InputError(
            f"{where}: the longest delay is {last:g}, past the limit of {_MAX_DELAY_S:g} s, so "
            f"the unit looks like {unit}; tau must be in seconds"
        )
    if 0 < last < _MIN_LONGEST_DELAY_S:
        raise InputError(
            f"{where}: the longest delay is {last:g} s, so the unit is wrong; "
            "tau must be in seconds (were seconds converted a second time?)"
        )
