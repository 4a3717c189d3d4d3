"""Checking one value against its annotated type, with a message that names the parameter."""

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


def checked(name: str, value: Any, kind: Any) -> Any:
    """``value`` as the type ``kind``; numbers may come as text."""
    try:
        return _adapter(kind).validate_python(value)
    except ValidationError as error:
        reason = error.errors()[0]["msg"].removeprefix("Value error, ").removeprefix("Input ")
        raise InputError(f"{name} {reason}, not {value!r:.60}{value_hint(name, value)}") from None


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)
