"""What is said beside a result, and what stops one.

A *note* is plain text about a result that is right, such as "positions are read as metres". A
*doubt* is a note with evidence that the result would not be what was meant. Values carry both, so
that any file opens, and the planning of a run hands them all to ``settled``.
"""

from collections.abc import Iterable

from fbmc_lib.errors import InputError


class Doubt(str):
    """A note that refuses a run. It names the cause, and the edit that settles it."""


def settled(notes: Iterable[str], as_given: bool) -> tuple[str, ...]:
    """The notes for a result, each once. The first doubt is refused, unless ``as_given``.

    >>> settled(["in metres", Doubt("it is 2 m wide; use x_km")], as_given=True)
    ('in metres', 'taken as given: it is 2 m wide; use x_km')
    """
    kept = []
    for note in notes:
        if not isinstance(note, Doubt):
            kept.append(note)
        elif as_given:
            kept.append(f"taken as given: {note}")
        else:
            raise InputError(f"{note}. To run it all the same, set as_given=true")
    return tuple(dict.fromkeys(kept))
