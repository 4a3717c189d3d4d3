"""What a chapter checks for its reader: their values, the text's claims, and their answers.

An identity, which holds for any values, is a plain ``assert`` that says what was compared.
"""

import json
import os
import traceback
from collections.abc import Callable, Iterable, Sequence
from copy import deepcopy
from dataclasses import dataclass
from math import inf
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fbmc_book.prose import literal, say
from fbmc_lib.errors import InputError

STRICT_CLAIMS = "FBMC_STRICT_CLAIMS"
"""If this environment variable is not empty, a claim that fails raises."""

FAILED_CLAIM = "This claim of the text does not hold"
FEW_SAMPLES = "Too few samples to show this"


@dataclass(frozen=True)
class _Range:
    """The values that a chapter runs with, and the words for them beside the parameter."""

    words: str
    admits: Callable[[Any], bool]


def _one_of(*options: int | str) -> _Range:
    kind = str if isinstance(options[0], str) else Integral
    *others, last = map(json.dumps, options)  # as they are typed, with quotes round a text
    words = f"{', '.join(others)} or {last}"
    return _Range(words, lambda value: isinstance(value, kind) and value in options)


def _between(least: float, most: float, kind: Any = Real) -> _Range:
    words = f"{least} to {most}" if most < inf else f"{least} or more"
    words = f"a whole number, {words}" if kind is Integral else words
    return _Range(words, lambda value: isinstance(value, kind) and least <= value <= most)


RANGES = {
    "subcarriers": _one_of(64, 128, 256),
    "overlap": _one_of(2, 3, 4),
    "spacing_khz": _between(15, 240),
    "radius_m": _between(250, 1000),
    "aps": _between(2, 16, Integral),
    "users": _one_of(2, 3, 4),
    "antennas": _between(8, 32, Integral),
    "channel": _one_of("EPA", "EVA", "ETU"),
    "taps": _one_of(3, 5),
    "c1": _one_of(1, 2, 4),
    "seed": _between(0, inf, Integral),
}


def require_in_range(**values: object) -> None:
    """Refuse a value of a chapter's ``parameters`` cell that lies outside its range."""
    for name, value in values.items():
        if isinstance(value, bool) or not RANGES[name].admits(value):
            message = f"{name} is {value!r}, but this chapter takes {RANGES[name].words}"
            error = InputError(message)
            # IPython shows these lines in place of a traceback.
            lines = [f"{message}.", "Change it in the cell of values, and run all cells again."]
            error._render_traceback_ = lines.copy  # type: ignore[attr-defined]
            raise error


@dataclass(frozen=True)
class Outcome:
    """Whether a check held. Unlike a bool, it is not shown when it ends a cell."""

    held: bool

    def __bool__(self) -> bool:
        return self.held

    def _ipython_display_(self) -> None:
        pass


def claim(holds: object, sentence: str) -> Outcome:
    """A claim of the text, made for the book's values. ``sentence`` states it, in Markdown.

    If it fails, a reader is told so and the cell goes on; the tests and the build stop.
    """
    return _check(holds, FAILED_CLAIM, sentence)


def enough_samples(holds: object, sentence: str) -> Outcome:
    """Like :func:`claim`, for whether a sample is large enough to show what ``sentence`` says."""
    return _check(holds, FEW_SAMPLES, sentence)


def _check(holds: object, verdict: str, sentence: str) -> Outcome:
    if holds:
        return Outcome(held=True)
    if os.environ.get(STRICT_CLAIMS):
        raise AssertionError(f"{verdict}: {sentence}")
    say(f"> **{verdict} for these values:** {sentence}")
    return Outcome(held=False)


def mark(
    answer: Callable[..., ArrayLike | None],
    cases: Iterable[tuple[Sequence[object], ArrayLike]],
    tolerance: float = 1e-6,
) -> None:
    """Say whether a reader's function is right, wrong or not yet written.

    Each case holds the arguments and the right result. The function gets copies, which it may
    change. The ``tolerance`` is a share of the right result's largest entry.
    """
    for number, (arguments, right) in enumerate(cases, start=1):
        try:
            result = answer(*deepcopy(arguments))
            if result is None:
                raise NotImplementedError
            fault = _fault(np.asarray(result), np.asarray(right), tolerance)
        except NotImplementedError:
            say("**Not yet written.** Make the function return its result, and run this again.")
            return
        except Exception as error:  # a slip in an answer must not stop the rest of the chapter
            _, *frames = traceback.extract_tb(error.__traceback__)  # the first frame is this one
            in_answer = frames and frames[0].filename != __file__
            where = f" in line {frames[0].lineno}" if in_answer else ""
            fault = f"raises {type(error).__name__}{where}: {literal(str(error))}"
        if fault:
            say(f"**Wrong.** In case {number} your function {fault}.")
            return
    say("**Right.** Your function passes every case.")


def _fault(result: np.ndarray, right: np.ndarray, tolerance: float) -> str | None:
    if result.shape != right.shape:
        return f"returns the shape {result.shape}, where {right.shape} is wanted"
    error, size = abs(result - right).max(), abs(right).max()
    if error <= tolerance * size:
        return None
    return f"is off by {error:.2g}, where the right result reaches {size:.2g}"
