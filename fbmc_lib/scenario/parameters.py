"""The parameters of a scenario, with their units, defaults, limits and checks."""

# ruff: noqa: RUF009  (_key returns a dataclass field)

import dataclasses
from collections.abc import Container, Iterator
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, Literal

from fbmc_lib.errors import InputError, require_choice
from fbmc_lib.notes import Doubt
from fbmc_lib.scenario.doubts import floor_doubts, likely_unit, path_loss_doubts
from fbmc_lib.scenario.measurements import DelayProfile, Layout
from fbmc_lib.scenario.noted import KeyDoubt, Noted, placed
from fbmc_lib.scenario.orthogonality import prototype_doubts
from fbmc_lib.scenario.paths import Paths
from fbmc_lib.scenario.profiles import (
    PROFILE_NAMES,
    adjusted,
    is_scalable,
    profile_name,
    standard_profile,
)
from fbmc_lib.scenario.prototypes import PROTOTYPE_NAMES, Prototype
from fbmc_lib.scenario.units import NANOSECONDS, in_unit_of
from fbmc_lib.scenario.values import Number, Whole, bounded, checked
from fbmc_lib.scenario.words import unknown_key


def _key(default: Any, meaning: str, kind: Any, *, with_paths: bool = True, **limits: float) -> Any:
    """A field whose metadata drives the checks, the command's help and the reference page.

    The end of the key's name is its unit; ``units.py`` has those that convert to each other.
    ``with_paths`` is false for a key that given paths replace.
    """
    if limits:
        kind = bounded(kind, **limits)
    metadata = {"meaning": meaning, "kind": kind, "limits": limits, "with_paths": with_paths}
    return field(default=default, metadata=metadata)


@dataclass(frozen=True)
class Scenario:
    """One cell-free system. The defaults are Table I of the paper.

    Numbers may be given as text, with a unit or without. An impossible value raises
    ``InputError``.

    >>> Scenario().replace(spacing_khz=60).sample_rate_hz
    15360000.0
    """

    name: str = _key("", "a label for plots and records", str)
    radius_m: float = _key(
        1000.0, "radius R of the disc", Number, gt=0, le=100_000, with_paths=False
    )
    aps: int = _key(8, "number of APs, K", Whole, ge=1, le=4096)
    users: int = _key(4, "number of users, U", Whole, ge=1, le=256)
    antennas: int = _key(16, "antennas per AP, N", Whole, ge=1, le=1024)
    subcarriers: int = _key(256, "number of subcarriers, M; even", Whole, ge=4, le=16384)
    spacing_khz: float = _key(30.0, "subcarrier spacing", Number, ge=0.1, le=10_000)
    channel: str | DelayProfile = _key(
        "EVA", f"{', '.join(PROFILE_NAMES)}, or a file of delays and powers", None, with_paths=False
    )
    delay_spread_ns: float | None = _key(
        None, "rms delay spread of a TDL channel", Number, gt=0, le=100_000, with_paths=False
    )
    layout: Layout | None = _key(
        None, "a file of positions; it fixes aps, and users if it has any", None, with_paths=False
    )
    shadowing_db: float = _key(
        0.0, "standard deviation of the shadowing", Number, ge=0, le=30, with_paths=False
    )
    overlap: int = _key(4, "overlap factor κ of the prototype", Whole, ge=2, le=8)
    c1: int = _key(2, "first interpolation factor, C1; divides subcarriers/2", Whole, ge=1)
    taps: int = _key(3, "precoder length, Lp; odd", Whole, ge=1, le=63)
    combiner: str = _key("zf", "zf, mrc or rzf (regularised ZF)", Literal["zf", "mrc", "rzf"])
    phase_compensation: bool = _key(True, "undo the phase ramp of each time offset", bool)
    ap_power_dbm: float | None = _key(
        None, "power limit per AP (23 is 200 mW); it replaces the SNR", Number, ge=-50, le=100
    )
    noise_figure_db: float = _key(9.0, "the users' noise figure", Number, ge=0, le=50)
    power_control: str = _key(
        "equal", "how an AP shares its power: equal or fractional", Literal["equal", "fractional"]
    )
    power_exponent: float = _key(
        0.5, "fractional shares follow the path gain to this power", Number, ge=-2, le=2
    )
    serving_aps: int | None = _key(
        None, "serve each user from this many of its strongest APs", Whole, ge=1
    )
    csi_nmse: float = _key(0.0, "NMSE of the channel estimates, as a ratio", Number, ge=0, lt=1)
    offset_error_samples: float = _key(
        0.0, "rms error of the offsets that the APs assume", Number, ge=0, le=1000
    )
    timing: str = _key(
        "first",
        "a user's clock starts at its first arrival, or at their centre",
        Literal["first", "centre"],
    )
    receiver: str = _key(
        "paper",
        "what a user knows of its gain: paper, one-tap or statistical",
        Literal["paper", "one-tap", "statistical"],
    )
    prototype: str | Prototype = _key(
        "phydyas", f"{', '.join(PROTOTYPE_NAMES)}, or a file of taps, which fixes overlap", None
    )
    frame_symbols: int | None = _key(
        None,
        "QAM symbols in a frame; FBMC pays for its tails, whole unless frame_margin is set",
        Whole,
        ge=1,
    )
    doppler_hz: float = _key(
        0.0,
        "largest Doppler shift: km/h times the carrier in GHz, over 1.079",
        Number,
        ge=0,
        with_paths=False,
    )
    csi_age_us: float = _key(
        0.0, "age of the APs' knowledge at the middle of a symbol", Number, ge=0, le=1e6
    )
    ap_phase_error_deg: float = _key(
        0.0, "rms error of each AP's carrier phase", Number, ge=0, le=360
    )
    ap_frequency_error_hz: float = _key(
        0.0, "rms error of each AP's carrier frequency", Number, ge=0
    )
    profile_floor_db: float | None = _key(
        None,
        "drop the paths that lie more than this below the profile's peak",
        Number,
        gt=0,
        with_paths=False,
    )
    paths: Paths | None = _key(
        None, "a file of paths for each link; it fixes aps, users and antennas", None
    )
    as_given: bool = _key(False, "run in spite of doubts, and list them among the notes", bool)
    frame_margin: float | None = _key(
        None,
        "trim FBMC's frame so many periods past its outermost pulses; the mean power then meets "
        "the limit",
        Number,
        gt=0,
        le=4,
    )

    def __post_init__(self) -> None:
        self._adopt_tables()
        self._adopt_paths()
        for key in fields(self):
            value, kind = getattr(self, key.name), key.metadata["kind"]
            if kind is None or (value is None and key.default is None):
                continue
            if isinstance(value, str) and key.name != "name":
                value = in_unit_of(key.name, value.strip().lower())
            object.__setattr__(self, key.name, checked(key.name, value, kind))
        self._adopt_prototype()
        self._check_combinations()
        self._check_paths()

    def replace(self, /, **changes: Any) -> "Scenario":
        """A copy with some keys changed. An unknown key is refused, with the nearest known one."""
        for key in changes:
            if key not in SCENARIO_KEYS:
                raise InputError(unknown_key(key, SCENARIO_KEYS))
        values = {key: getattr(self, key) for key in SCENARIO_KEYS} | changes
        for key, value in values.items():
            if isinstance(value, Noted):
                values[key] = _settled_by(changes, value)
        return dataclasses.replace(self, **values)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What there is to say of these values, and of the files that they came from.

        A run refuses those that are a ``Doubt``, unless ``as_given`` is set.

        >>> Scenario(combiner="rzf").notes[0][:32]
        'combiner rzf needs a power limit'
        >>> Scenario(combiner="rzf").replace(ap_power_dbm=23).notes
        ()
        """
        tables = (self.layout, self.channel, self.prototype, self.paths)
        carried = [note for table in tables if isinstance(table, Noted) for note in table.notes]
        return (*carried, *self._doubts())

    @property
    def sample_rate_hz(self) -> float:
        """1/Ts = M Δf, which is also the bandwidth."""
        return self.subcarriers * self.spacing_khz * 1e3

    @property
    def delay_profile(self) -> DelayProfile:
        """The channel's paths, whether it is a standard profile or the user's own."""
        profile = self.channel
        if not isinstance(profile, DelayProfile):
            profile = standard_profile(profile, self.delay_spread_ns)
        return adjusted(profile, self.delay_spread_ns, self.profile_floor_db)

    def _adopt_tables(self) -> None:
        if not isinstance(self.channel, DelayProfile):
            object.__setattr__(self, "channel", profile_name(self.channel))
        if self.layout is not None:
            if not isinstance(self.layout, Layout):
                raise InputError("layout should be a Layout; load_scenario reads one from a file")
            object.__setattr__(self, "aps", len(self.layout.aps))
            if self.layout.users:
                object.__setattr__(self, "users", len(self.layout.users))
            # A list of sites may have columns for these two, which only the scenario can set.
            changed = [
                k for k in ("antennas", "ap_power_dbm") if getattr(self, k) != getattr(Scenario, k)
            ]
            object.__setattr__(self, "layout", _settled_by(changed, self.layout))

    def _adopt_paths(self) -> None:
        if self.paths is None:
            return
        if not isinstance(self.paths, Paths):
            raise InputError("paths should be Paths(a, tau); load_scenario reads them from a file")
        for key in ("aps", "users", "antennas"):
            object.__setattr__(self, key, getattr(self.paths, key))

    def _check_paths(self) -> None:
        if self.paths is None:
            return
        for key in fields(self):
            if not key.metadata["with_paths"] and getattr(self, key.name) != key.default:
                raise InputError(
                    f"{key.name} cannot go with paths, which replace the positions, the path loss "
                    "and the fading; leave one of them out"
                )

    def _adopt_prototype(self) -> None:
        if isinstance(self.prototype, Prototype):
            object.__setattr__(self, "overlap", self.prototype.overlap(self.subcarriers))
            return
        if not isinstance(self.prototype, str):
            raise InputError("prototype should be a name, or Prototype(taps) for your own taps")
        object.__setattr__(self, "prototype", self.prototype.strip().lower())
        require_choice("prototype", self.prototype, PROTOTYPE_NAMES)

    def _check_combinations(self) -> None:
        if self.subcarriers % 2:
            raise InputError(f"subcarriers should be even, not {self.subcarriers}")
        if self.taps % 2 == 0:
            raise InputError(f"taps should be odd, not {self.taps}")
        if (self.subcarriers // 2) % self.c1:
            raise InputError(
                f"c1 = {self.c1} should divide subcarriers/2 = {self.subcarriers // 2}"
            )
        if self.serving_aps is not None and self.serving_aps > self.aps:
            raise InputError(f"serving_aps = {self.serving_aps} is more than aps = {self.aps}")
        if self.ap_power_dbm is None and self.power_control != "equal":
            raise InputError("power_control shares out a power limit: set ap_power_dbm as well")
        if self.frame_margin is not None and self.frame_symbols is None:
            raise InputError("frame_margin trims a frame: set frame_symbols as well")
        if is_scalable(self.channel) and self.delay_spread_ns is None:
            name = self.channel.name if isinstance(self.channel, DelayProfile) else self.channel
            raise InputError(
                f"channel {name} needs delay_spread_ns, its rms delay spread, such as 300"
            )

    def _doubts(self) -> Iterator[str]:
        """What is possible key by key, but not meant of the keys together."""
        profile, spread = self.delay_profile, self.delay_spread_ns
        if spread is not None and not is_scalable(self.channel):
            yield Doubt(
                f"delay_spread_ns has no effect on channel {profile.name}, only on TDL-A/B/C and "
                "on a file with the heading normalised_delay; leave it out"
            )
        elif spread is not None and spread < 1:
            unit, _ = likely_unit(spread)
            yield Doubt(
                f"delay_spread_ns = {spread:g} looks like {unit}, and makes the channel all "
                f"but flat; in nanoseconds, write {spread * NANOSECONDS[unit]:g}"
            )
        if isinstance(self.channel, DelayProfile):
            uncut_first_ns = min(self.channel.delays_ns)
            for doubt in floor_doubts(profile.delays_ns, profile.powers_db, uncut_first_ns):
                yield placed(f"channel {profile.name}", doubt)
        if self.paths is not None and self.ap_power_dbm is not None:
            for doubt in path_loss_doubts(self.paths.gains, self.paths.shape):
                yield placed(f"paths {self.paths.name}", doubt)
        if isinstance(self.prototype, Prototype):
            for finding in prototype_doubts(self.prototype.taps, self.subcarriers):
                yield placed(f"prototype {self.prototype.name}", finding)
        if self.combiner == "rzf" and self.ap_power_dbm is None:
            yield Doubt(
                "combiner rzf needs a power limit, without which it is regularised for 200 mW an "
                "AP, whatever the SNR; set ap_power_dbm, or use combiner zf"
            )


def _settled_by(keys: Container[str], table: Noted) -> Noted:
    """The table without the doubts that setting these keys has settled."""
    kept = [note for note in table.notes if not (isinstance(note, KeyDoubt) and note.key in keys)]
    return table if len(kept) == len(table.notes) else table.with_notes(kept)


SCENARIO_KEYS = tuple(key.name for key in fields(Scenario))
