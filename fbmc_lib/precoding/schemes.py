"""A scheme is a value: a waveform, a grid of taps, and perhaps a reader's own function."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Annotated, Any

from pydantic import Field

from fbmc_lib.errors import InputError, require_choice
from fbmc_lib.scenario.values import Whole, check_fields

_FUNCTIONS = ("combiner", "precoder", "power", "mean_gain", "shares")


@dataclass(frozen=True)
class Scheme:
    """A way to precode. It goes wherever a built-in scheme's name does.

    Give a ``combiner`` or a ``precoder``; with neither, the scenario's combiner is used. Either
    must return the same for the same input. Under a power limit each stream is then scaled to its
    share of the AP's power. Without one, it must radiate about what a built-in scheme does.

    Attributes:
        name: its label in results and plots.
        waveform: ``fbmc`` or ``ofdm``, which has one tap.
        combiner: ``combiner(response)``, from shape (..., users, antennas) to (..., antennas,
            users). The response includes each user's offset as a phase ramp. The taps are those
            of Eq. (5). A function with a second argument, ``combiner(response, link)``,
            gets shape (..., aps, bins, users, antennas), with rows of 0 for users that an AP does
            not hear, and the ``Downlink`` of just those APs, with its ``gains`` and ``shares``.
            Its ``weights`` are 1, since they follow from the combiner. A joint one gets 1 for aps,
            and the whole link.
        precoder: ``precoder(ap, subcarriers)``, from an ``AccessPoint`` and n indices to that AP's
            taps in one draw, shape (n, taps, antennas, users).
        taps: their number, if it is not the scenario's.
        c1: likewise, C1.
        aligned: whether each stream is sent early by its link's offset.
        power: ``power(link)``, the mean power per sample of each unweighted stream of a
            ``Downlink``, shape (aps, users). It is sampled if it is not given, and else held
            against a small sample.
        mean_gain: ``mean_gain(link, cp)``, each user's mean wanted gain, shape (users,), by which
            the BER's receiver divides. It is sampled if it is not given.
        joint: whether all APs precode as one array, so that the combiner gets shape (..., users,
            aps × antennas), AP by AP. It needs ``ap_power_dbm``. A stream has one weight at all
            APs, so only the busiest AP radiates its limit.
        shares: ``shares(scenario, gains)``, each user's share of each AP's power limit, from β;
            both have shape (aps, users). A row adds up to at most 1, and 0 means not served. It
            replaces ``power_control`` and ``serving_aps``. A joint scheme uses only the sums over
            the APs.
        span: count FBMC's interference from at least so many subcarriers on each side. By default
            they are those that the paper's design needs, which may be too few for other taps.

    >>> import numpy as np
    >>> from fbmc_lib import rate
    >>> rate(scheme=Scheme("mine", combiner=np.linalg.pinv), snr_db=10, drops=4).rate.round(1)
    array([10.2])
    """

    name: str
    _: KW_ONLY
    waveform: str = "fbmc"
    combiner: Callable[..., Any] | None = field(default=None, hash=False)
    precoder: Callable[..., Any] | None = field(default=None, hash=False)
    taps: Annotated[Whole, Field(ge=1, le=63)] | None = None
    c1: Annotated[Whole, Field(ge=1, le=8192)] | None = None
    aligned: bool = False
    power: Callable[..., Any] | None = field(default=None, hash=False)
    mean_gain: Callable[..., Any] | None = field(default=None, hash=False)
    joint: bool = False
    shares: Callable[..., Any] | None = field(default=None, hash=False)
    span: Annotated[Whole, Field(ge=1, le=8192)] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"a Scheme starts with its name, as text, not {self.name!r:.60}")
        require_choice("waveform", self.waveform, ("fbmc", "ofdm"))
        check_fields(self, f"scheme {self.name}")
        if self.combiner is not None and self.precoder is not None:
            raise InputError(f"scheme {self.name}: give a combiner or a precoder, not both")
        if self.joint and (self.precoder is not None or self.aligned):
            raise InputError(
                f"scheme {self.name}: joint cannot go with a precoder or aligned, by which each AP "
                "acts alone; give a combiner, or none"
            )
        if self.taps is not None and (self.taps % 2 == 0 or (self.is_ofdm and self.taps > 1)):
            raise InputError(f"scheme {self.name}: taps should be odd, and 1 for OFDM")

    @property
    def is_ofdm(self) -> bool:
        """Whether the waveform is CP-OFDM."""
        return self.waveform == "ofdm"

    @property
    def built_in(self) -> bool:
        """Whether the name alone gives this scheme."""
        return NAMED.get(self.name) == self

    @property
    def has_own_taps(self) -> bool:
        """Whether a reader's function makes the taps, so that no closed form knows them."""
        return self.combiner is not None or self.precoder is not None

    @property
    def holds_functions(self) -> bool:
        """Whether any part of it is a reader's code."""
        return any(getattr(self, key) is not None for key in _FUNCTIONS)

    def without_functions(self) -> "Scheme":
        """The paper's design, local to each AP, on the same waveform and taps."""
        no_functions: dict[str, Any] = dict.fromkeys(_FUNCTIONS)
        return replace(self, joint=False, **no_functions)


BUILT_IN = {
    scheme.name: scheme
    for scheme in (
        Scheme("proposed"),
        Scheme("conventional", c1=1),
        Scheme("single-tap", taps=1, c1=1),
        Scheme("ofdm", waveform="ofdm"),
        Scheme("aligned", aligned=True),
        Scheme("ofdm-aligned", waveform="ofdm", aligned=True),
    )
}
"""The built-in transmitters."""

BEST_OFDM = Scheme("ofdm-best", waveform="ofdm")
"""No one transmitter: ``rate`` takes the best of OFDM's timings and alignments at each level."""

NAMED = BUILT_IN | {BEST_OFDM.name: BEST_OFDM}
"""The schemes that can be given by name."""


def as_scheme(scheme: str | Scheme, known: Scheme | None = None) -> Scheme:
    """The value for a name or a value. ``known`` is a reader's scheme that the name may mean."""
    if isinstance(scheme, Scheme):
        if scheme.name in NAMED and not scheme.built_in:
            raise InputError(f"{scheme.name!r} names a built-in scheme; give yours another name")
        return scheme
    if callable(scheme):
        raise InputError(
            "scheme should be a name or a Scheme; wrap your function, as in "
            'Scheme("mine", combiner=function) or Scheme("mine", precoder=function)'
        )
    if known is not None and known.name == scheme:
        return known
    require_choice("scheme", scheme, NAMED)
    return NAMED[scheme]
