"""The standard delay profiles.

EPA, EVA and ETU are from 3GPP TS 36.101, Annex B.2; the pedestrian and vehicular profiles from
ITU-R M.1225; TDLA30, TDLB100 and TDLC300 from 3GPP TS 38.101-4, Annex B.2; and TDL-A, B and C from
3GPP TR 38.901, section 7.7.2. The values were read from open simulators (srsRAN, Sionna, IT++)
that cite these standards, not from the standards themselves.
"""

import re

from fbmc_lib.errors import InputError, require_choice
from fbmc_lib.scenario.doubts import LINE_OF_SIGHT
from fbmc_lib.scenario.measurements import DelayProfile
from fbmc_lib.scenario.words import bare

# fmt: off
_FIXED = {
    "flat": ((0,), (0,)),
    "EPA": (
        (0, 30, 70, 90, 110, 190, 410),
        (0, -1, -2, -3, -8, -17.2, -20.8),
    ),
    "EVA": (
        (0, 30, 150, 310, 370, 710, 1090, 1730, 2510),
        (0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9),
    ),
    "ETU": (
        (0, 50, 120, 200, 230, 500, 1600, 2300, 5000),
        (-1, -1, -1, 0, 0, 0, -3, -5, -7),
    ),
    "PedA": (
        (0, 110, 190, 410),
        (0, -9.7, -19.2, -22.8),
    ),
    "PedB": (
        (0, 200, 800, 1200, 2300, 3700),
        (0, -0.9, -4.9, -8, -7.8, -23.9),
    ),
    "VehA": (
        (0, 310, 710, 1090, 1730, 2510),
        (0, -1, -9, -10, -15, -20),
    ),
    "VehB": (
        (0, 300, 8900, 12900, 17100, 20000),
        (-2.5, 0, -12.8, -10, -25.2, -16),
    ),
    "TDLA30": (
        (0, 10, 15, 20, 25, 50, 65, 75, 105, 135, 150, 290),
        (-15.5, 0, -5.1, -5.1, -9.6, -8.2, -13.1, -11.5, -11, -16.2, -16.6, -26.2),
    ),
    "TDLB100": (
        (0, 10, 20, 30, 35, 45, 55, 120, 170, 245, 330, 480),
        (0, -2.2, -0.6, -0.6, -0.3, -1.2, -5.9, -2.2, -0.8, -6.3, -7.5, -7.1),
    ),
    "TDLC300": (
        (0, 65, 70, 190, 195, 200, 240, 325, 520, 1045, 1510, 2595),
        (-6.9, 0, -7.7, -2.5, -2.4, -9.9, -8, -6.6, -7.1, -13, -14.2, -16),
    ),
}

# Delays in units of the rms delay spread.
_SCALABLE = {
    "TDL-A": (
        (0, 0.3819, 0.4025, 0.5868, 0.461, 0.5375, 0.6708, 0.575, 0.7618, 1.5375, 1.8978, 2.2242,
         2.1718, 2.4942, 2.5119, 3.0582, 4.081, 4.4579, 4.5695, 4.7966, 5.0066, 5.3043, 9.6586),
        (-13.4, 0, -2.2, -4, -6, -8.2, -9.9, -10.5, -7.5, -15.9, -6.6, -16.7, -12.4, -15.2, -10.8,
         -11.3, -12.7, -16.2, -18.3, -18.9, -16.6, -19.9, -29.7),
    ),
    "TDL-B": (
        (0, 0.1072, 0.2155, 0.2095, 0.287, 0.2986, 0.3752, 0.5055, 0.3681, 0.3697, 0.57, 0.5283,
         1.1021, 1.2756, 1.5474, 1.7842, 2.0169, 2.8294, 3.0219, 3.6187, 4.1067, 4.279, 4.7834),
        (0, -2.2, -4, -3.2, -9.8, -1.2, -3.4, -5.2, -7.6, -3, -8.9, -9, -4.8, -5.7, -7.5, -1.9,
         -7.6, -12.2, -9.8, -11.4, -14.9, -9.2, -11.3),
    ),
    "TDL-C": (
        (0, 0.2099, 0.2219, 0.2329, 0.2176, 0.6366, 0.6448, 0.656, 0.6584, 0.7935, 0.8213, 0.9336,
         1.2285, 1.3083, 2.1704, 2.7105, 4.2589, 4.6003, 5.4902, 5.6077, 6.3065, 6.6374, 7.0427,
         8.6523),
        (-4.4, -1.2, -3.5, -5.2, -2.5, 0, -2.2, -3.9, -7.4, -7.1, -10.7, -11.1, -5.1, -6.8, -8.7,
         -13.2, -13.9, -13.9, -15.8, -17.1, -16, -15.7, -21.6, -22.8),
    ),
}
# fmt: on

PROFILE_NAMES = (*_FIXED, *_SCALABLE)
_BY_LETTERS = {bare(name): name for name in PROFILE_NAMES}


def standard_profile(name: str, delay_spread_ns: float | None = None) -> DelayProfile:
    """A profile by name. The TDL profiles are stretched to ``delay_spread_ns``."""
    name = profile_name(name)
    if name in _FIXED:
        return DelayProfile(*_FIXED[name], name=name)
    return adjusted(DelayProfile(*_SCALABLE[name], name=name, normalised=True), delay_spread_ns)


def profile_name(spelling: object) -> str:
    """The name of a standard profile, from any of its usual spellings.

    >>> profile_name("ITU Vehicular A"), profile_name("tdl-c300")
    ('VehA', 'TDLC300')
    """
    letters = _letters(spelling)
    if letters in _BY_LETTERS:
        return _BY_LETTERS[letters]
    if re.fullmatch(r"[tc]dl[de]\d*", letters):
        raise InputError(f"channel {spelling} {LINE_OF_SIGHT}")
    # The longest name first, since TDLC300-100 starts with TDL-C too.
    for start in sorted(_BY_LETTERS, key=len, reverse=True):
        match = re.fullmatch(rf"{start}([1-9]\d*)(hz|ns)?", letters)
        if match:
            name = _BY_LETTERS[start]
            key = "delay_spread_ns" if name in _SCALABLE else "doppler_hz"
            if name in _SCALABLE or name.startswith(("E", "TDL")):
                raise InputError(
                    f"unknown channel {spelling!r}; did you mean {name} with {key}={match[1]}?"
                )
    require_choice("channel", spelling, PROFILE_NAMES)
    return str(spelling)


def is_profile_name(spelling: str) -> bool:
    """Whether ``profile_name`` knows this spelling."""
    return _letters(spelling) in _BY_LETTERS


def is_scalable(channel: str | DelayProfile) -> bool:
    """Whether a scenario's channel is stretched to its ``delay_spread_ns``."""
    return channel.normalised if isinstance(channel, DelayProfile) else channel in _SCALABLE


def adjusted(
    profile: DelayProfile, delay_spread_ns: float | None, floor_db: float | None = None
) -> DelayProfile:
    """The paths within ``floor_db`` of the strongest, with normalised delays put into ns."""
    if not profile.normalised and floor_db is None:
        return profile
    scale = delay_spread_ns if profile.normalised else 1
    if scale is None:
        raise InputError(
            f"channel {profile.name} needs delay_spread_ns, its rms delay spread, such as 300"
        )
    peak = max(profile.powers_db)
    kept = [
        (delay * scale, power)
        for delay, power in zip(profile.delays_ns, profile.powers_db, strict=True)
        if floor_db is None or peak - power <= floor_db + 1e-9
    ]
    delays_ns, powers_db = zip(*kept, strict=True)
    return DelayProfile(delays_ns, powers_db, profile.name)


def _letters(spelling: object) -> str:
    letters = re.sub("^(itu(r(m1225)?)?|3gpp|lte|nr)+", "", bare(str(spelling)))
    letters = re.sub("^ext(?:ended)?(?:(p)edestrian|(v)ehicular)a$", r"e\1\2a", letters)
    letters = re.sub("^ext(ended)?typicalurban$", "etu", letters)
    letters = re.sub("^p(edestrian)?(?=[ab]$)", "ped", letters)
    return re.sub("^v(ehicular)?(?=[ab]$)", "veh", letters)
