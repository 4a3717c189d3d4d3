"""Option values as people type them."""

import argparse
import csv
import re
from collections.abc import Sequence
from decimal import Decimal

from fbmc_lib.errors import InputError
from fbmc_lib.experiments.limits import MAX_POINTS
from fbmc_lib.scenario.values import Whole, checked

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?"
_RANGE = re.compile(f"({_NUMBER})(?::({_NUMBER}))?:({_NUMBER})")


def whole(text: str) -> int:
    """A whole number, which may be written as ``1e3``."""
    try:
        return checked("it", text, Whole)
    except InputError:
        raise argparse.ArgumentTypeError(f"should be a whole number, not {text!r:.60}") from None


def cp_length(text: str) -> int | str:
    """A number of samples, or ``ber``."""
    return "ber" if text.lower() == "ber" else whole(text)


def qam_order(text: str) -> int:
    """The size of a constellation, from its number or its name.

    >>> [qam_order(text) for text in ("QPSK", "16-QAM", "qam64", "256")]
    [4, 16, 64, 256]
    """
    try:
        return 4 if text.lower() == "qpsk" else whole(re.sub(r"(?i)[-_ ]?qam[-_ ]?", "", text))
    except argparse.ArgumentTypeError:
        advice = "should be a square QAM, such as QPSK, 16 or 64QAM"
        raise argparse.ArgumentTypeError(f"{advice}, not {text!r:.60}") from None


def levels(name: str, words: Sequence[str]) -> list[str]:
    """Decibels that are split by spaces or by commas, with MATLAB's ranges written out.

    >>> levels("snr_db", ["[-10:5:0,", "20dB]"])
    ['-10', '-5', '0', '20']
    """
    text = re.sub(r"(?i)\s*db\b", "", " ".join(words)).replace("−", "-").strip("[] ")
    text = re.sub(r"\s*:\s*", ":", text)
    if re.search(r"\d,\d", text) and re.search(r";|\d\s+[-+.\d]", text):
        raise InputError(
            f"{name} {text!r:.60} may hold decimal commas; write decimals with a point, and put "
            "either spaces or commas between the numbers"
        )
    return [value for word in re.findall(r"[^\s,;]+", text) for value in expanded(name, word)]


def grid(assignments: Sequence[str]) -> dict[str, list[str]]:
    """The values of ``KEY=V1,V2``. As in a CSV, one that holds a comma goes in double quotes.

    >>> grid(["aps=2,4:4:12"])
    {'aps': ['2', '4', '8', '12']}
    """
    found = {}
    for assignment in assignments:
        key, _, values = assignment.partition("=")
        cells = next(csv.reader([" ".join(values.splitlines())], skipinitialspace=True), [])
        if not cells or not all(map(str.strip, cells)):
            raise InputError(
                "--vary takes KEY=V1,V2 with no spaces and no empty value, such as aps=4,8,16, "
                f"not {assignment!r}"
            )
        if key in found:
            raise InputError(f"the key {key} is given twice")
        if key != "name":
            cells = [value for cell in cells for value in expanded(key, cell)]
        found[key] = cells
    return found


def expanded(name: str, word: str) -> list[str]:
    """The values of ``START:STEP:STOP`` or ``START:STOP``. Any other word is its own value."""
    found = _RANGE.fullmatch(word.strip())
    if not found:
        return [word]
    start, step, stop = (Decimal(part or 1) for part in found.groups())
    steps = (stop - start) / step if step else 0
    if steps < 1:
        raise InputError(
            f"{name} {word} has no second value; a range is START:STEP:STOP, as in -10:5:30"
        )
    if steps >= MAX_POINTS:
        raise InputError(f"{name} {word} has more than {MAX_POINTS} values")
    return [f"{(start + n * step).normalize():f}" for n in range(int(steps) + 1)]
