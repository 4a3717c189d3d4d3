"""How a layout, a profile, paths and a prototype carry their notes and doubts."""

import copy
from collections.abc import Iterable
from functools import cached_property
from typing import Self

from fbmc_lib.notes import Doubt


class Noted:
    """A value with ``notes``, which take no part in its equality, its hash or its repr."""

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What there is to say of this value, and of the file that it was read from."""
        return tuple(self.own_notes())

    def own_notes(self) -> Iterable[str]:
        """What the numbers alone show."""
        return ()

    def with_notes(self, notes: Iterable[str]) -> Self:
        """An equal value that has these notes. A file's reader knows more than the numbers show."""
        noted = copy.copy(self)
        object.__setattr__(noted, "notes", tuple(notes))
        return noted


class KeyDoubt(Doubt):
    """A value's doubt that is settled by setting the scenario's ``key``."""

    key: str

    @classmethod
    def of(cls, key: str, text: str) -> Self:
        """The doubt ``text`` about ``key``."""
        doubt = cls(text)
        doubt.key = key
        return doubt


def placed(where: str, note: str) -> str:
    """The note with its place in front. A doubt stays a doubt."""
    text = f"{where}: {note}"
    if isinstance(note, KeyDoubt):
        return KeyDoubt.of(note.key, text)
    return Doubt(text) if isinstance(note, Doubt) else text
