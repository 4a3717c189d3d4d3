"""What the library raises and warns when the cause lies with the input."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A scenario, option or file that cannot be used. The message names the cause."""


class RunError(RuntimeError):
    """Valid work that could not be finished, such as a failed notebook or a lost cluster."""


class FbmcWarning(UserWarning):
    """The run goes on, but its result may not be what was meant."""


class ClosedFormWarning(FbmcWarning):
    """A closed form is far off here: ``theory`` from ``exact``, or ``ergodic`` from simulation."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, or all of them."""
    by_lower_case = {name.lower(): name for name in known}
    nearest = get_close_matches(word.lower(), by_lower_case, n=1, cutoff=0.55)
    if nearest:
        return f"did you mean {by_lower_case[nearest[0]]!r}?"
    return "choose from " + ", ".join(by_lower_case.values())


def require_choice(name: str, value: object, choices: Iterable[str]) -> None:
    """Refuse a ``value`` of the option ``name`` that is not among ``choices``."""
    choices = list(choices)
    if value not in choices:
        raise InputError(f"unknown {name} {value!r}; {suggestion(str(value), choices)}")
