"""Checking a value against its annotated type, with a message that names the parameter."""

from dataclasses import fields
from functools import cache
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, TypeAdapter, ValidationError

from fbmc_lib.errors import InputError
from fbmc_lib.scenario.words import value_hint


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number")
    if isinstance(value, str):
        try:
            # Through float, "1e3" is a whole number too.
            return int(value) if value.strip().isdecimal() else float(value.replace("−", "-"))
        except ValueError:
            kind = "one number, with a point for decimals" if "," in value else "a number"
            raise ValueError(f"should be {kind}") from None
    return value


Whole = Annotated[int, BeforeValidator(_number)]
Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_number)]


@cache
def bounded(kind: Any, **limits: Any) -> Any:
    """``kind`` within pydantic's ``limits``. Equal limits give one type, and so one validator.

    >>> bounded(Whole, ge=0) is bounded(Whole, ge=0)
    True
    """
    return Annotated[kind, Field(**limits)]


def checked(name: str, value: Any, kind: Any) -> Any:
    """``value`` as the type ``kind``; numbers may come as text."""
    try:
        return _adapter(kind).validate_python(value)
    except ValidationError as error:
        first = error.errors()[0]
        reason = first["msg"].removeprefix("Value error, ").removeprefix("Input ")
        place = name + "".join(f"[{index}]" for index in first["loc"] if isinstance(index, int))
        found = f"{first['input']!r:.60}" if place != name else f"{value!r:.60}"
        raise InputError(f"{place} {reason}, not {found}{value_hint(name, value)}") from None


def check_fields(instance: Any, owner: str) -> None:
    """Give each field of a frozen dataclass its annotated type. ``owner`` starts a message.

    Pydantic's own dataclasses would raise its error, where callers expect an ``InputError``.
    """
    for key in fields(instance):
        value = checked(f"{owner}: {key.name}", getattr(instance, key.name), key.type)
        object.__setattr__(instance, key.name, value)


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)
