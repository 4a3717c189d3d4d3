"""Units as people spell them, without case or punctuation, and their sizes."""

import math
import re

from fbmc_lib.scenario.words import bare

Units = dict[str, float]


def _spelt(*sizes: tuple[float, str]) -> Units:
    return {spelling: size for size, spellings in sizes for spelling in spellings.split()}


NANOSECONDS = _spelt(
    (1, "ns nsec nanosecond nanoseconds"),
    (1e3, "us μs usec μsec mus microsec microsecond microseconds"),
    (1e6, "ms msec millisecond milliseconds"),
    (1e9, "s sec second seconds"),
    (1e-3, "ps"),
)
METRES = _spelt(
    (1, "m metre metres meter meters"),
    (1e3, "km kilometre kilometres kilometer kilometers"),
    (0.01, "cm"),
    (0.3048, "ft feet"),
)
HERTZ = _spelt((1, "hz"), (1e3, "khz"), (1e6, "mhz"), (1e9, "ghz"))
DEGREES = _spelt((1, "deg degree degrees"), (180 / math.pi, "rad radians"))
DECIBELS = _spelt((1, "db dbm dbw dbc dbr dbfs"))
MILLIWATTS = _spelt((1, "mw"), (1e3, "w watt watts"))
LINEAR = _spelt((1, "linear lin linearscale"))

_NUMBER_AND_UNIT = re.compile(r"(.{0,60}\d[.,]?)\s*((?:[^\W\d_]|[°'\"′″ ])+)")


def split_unit(text: str, units: Units) -> tuple[str, str | None]:
    """The text without its unit, and the unit if it ends in one of these."""
    match = _NUMBER_AND_UNIT.fullmatch(text)
    return (match[1], bare(match[2])) if match and bare(match[2]) in units else (text, None)


def scaled(value: float, factor: float) -> float:
    """The product without its rounding error, so that 1.09 µs is 1090 ns."""
    return value if factor == 1 else float(f"{value * factor:.15g}")


def in_unit_of(key: str, text: str) -> float | str:
    """A value typed with a unit, in the unit that ends the key's name. Other text is kept.

    >>> in_unit_of("spacing_khz", "0.12 MHz"), round(in_unit_of("ap_power_dbm", "200mW"), 2)
    (120.0, 23.01)
    """
    own = key.rpartition("_")[2]
    families = (NANOSECONDS, METRES, HERTZ, DEGREES)
    units = next((family for family in families if own in family), {own: 1.0})
    number, unit = split_unit(text, {**units, **MILLIWATTS} if own == "dbm" else units)
    if unit is None or "_" not in key:
        return text
    try:
        value = float(number.replace("−", "-"))
        if unit in MILLIWATTS:
            return 10 * math.log10(value * MILLIWATTS[unit])
    except ValueError:
        return text
    return scaled(value, units[unit] / units[own])
