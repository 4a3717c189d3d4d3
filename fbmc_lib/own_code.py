"""Calling a reader's function, and sending it to a worker."""

import hashlib
import inspect
import re
import sys
import sysconfig
import traceback
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from fbmc_lib.arrays import Complex, Real
from fbmc_lib.errors import InputError

LAWS = ("fading", "path_loss")
"""The options that take a reader's function. What is saved holds only its name."""

# Within these, the products of gains that a rate needs are still floats.
_LARGEST_TAP = 1e30
_LARGEST_LOSS_DB = 1000
_STANDARD_LIBRARY = sysconfig.get_path("stdlib")


@dataclass(frozen=True)
class Fading:
    """A reader's channel law, which is given copies and whose answer is checked."""

    function: Callable[..., Any]

    def __call__(
        self, scenario: object, drop: object, taps: Complex, rng: np.random.Generator
    ) -> Complex:
        axes = "(2 for the taps and the estimate, draws, aps, paths, users, antennas)"
        arguments = (scenario, deepcopy(drop), taps.copy(), rng)
        found = call("fading", self.function, arguments, axes, 2, *taps.shape)
        largest = abs(found).max()
        if largest > _LARGEST_TAP:
            raise InputError(
                f"the fading, {name_of(self)}, returned a tap of {largest:.0e}, too large to "
                "compute with; taps are amplitudes, with the path loss in them"
            )
        return found


@dataclass(frozen=True)
class PathLoss:
    """A reader's law for the loss in dB, likewise. A call gives the gains β."""

    function: Callable[..., Any]

    def __call__(self, scenario: object, drop: Any, rng: np.random.Generator) -> Real:
        arguments = (scenario, deepcopy(drop), rng)
        found = call("path_loss", self.function, arguments, "(aps, users)", *drop.gains.shape)
        loss_db = found.real
        least, most = loss_db.min(), loss_db.max()
        if found.imag.any():
            fault = "complex numbers"
        elif least < 0 or most < 1:
            fault = f"{least:.3g} to {most:.3g}, which looks like a gain"
        elif most > _LARGEST_LOSS_DB:
            fault = f"up to {most:.3g}, which looks like a ratio"
        else:
            return 10 ** (-loss_db / 10)
        raise InputError(
            f"the path_loss, {name_of(self)}, returned {fault}; it should return each link's loss "
            f"in dB, such as 110, and from 0 to {_LARGEST_LOSS_DB} even at the shortest distance"
        )


def name_of(function: object) -> str:
    """A function's name for messages and records. It holds no address, so it is always the same."""
    while isinstance(function, partial | Fading | PathLoss):
        function = function.func if isinstance(function, partial) else function.function
    return str(getattr(function, "__name__", type(function).__name__))


def takes_link(function: Callable[..., Any] | None) -> bool:
    """Whether a combiner asks for the link: by that name, or as a second required argument.

    >>> takes_link(lambda h, link=None: h), takes_link(lambda h, it: h), takes_link(np.linalg.pinv)
    (True, True, False)
    """
    return _link_parameter(function) is not None


def with_link(function: Callable[..., Any]) -> Callable[[Any, Any], Any]:
    """A combiner as a function of ``(estimates, link)``, whichever way it takes them."""
    parameter = _link_parameter(function)

    def combiner(estimates: Any, link: Any) -> Any:
        if parameter is None:
            return function(estimates)
        if parameter.kind is parameter.POSITIONAL_ONLY:
            return function(estimates, link)
        return function(estimates, **{parameter.name: link})

    combiner.__name__ = name_of(function)
    return combiner


def _link_parameter(function: Callable[..., Any] | None) -> inspect.Parameter | None:
    try:
        _, *others = inspect.signature(function).parameters.values()  # type: ignore[arg-type]
    except (TypeError, ValueError):  # it takes nothing, or is compiled and does not tell
        return None
    for parameter in others:
        if parameter.name == "link":
            return parameter
    for second in others[:1]:
        positional = second.kind in (second.POSITIONAL_ONLY, second.POSITIONAL_OR_KEYWORD)
        if positional and second.default is second.empty:
            return second
    return None


def source_hash(function: object) -> str:
    """A hash of a function's name and source, the same in every process and folder.

    It covers the whole file or notebook cell that defines the function, and so the helpers and
    constants there, and the plain values that a ``partial`` binds. It does not cover other files.
    Where Python keeps no source, as for compiled code, only the name is left.
    """
    parts = [name_of(function)]
    while isinstance(function, partial | Fading | PathLoss):
        if isinstance(function, partial):
            bound = repr((function.args, sorted(function.keywords.items())))
            parts.append(re.sub(r" at 0x\w+", "", bound))
            function = function.func
        else:
            function = function.function
    defined: Any = inspect.unwrap(function)  # type: ignore[arg-type]
    if not inspect.isroutine(defined):
        defined = type(defined).__call__
    with suppress(OSError, TypeError):
        lines, _ = inspect.findsource(defined)
        parts += lines
    return hashlib.sha256("".join(parts).encode()).hexdigest()[:16]


def call(
    role: str, function: Callable[..., Any], arguments: Sequence[Any], axes: str, *shape: int
) -> Complex:
    """``function(*arguments)`` as a finite array of ``shape``, whose ``axes`` are told in words."""

    def refusal(fault: str) -> InputError:
        wanted = f"it should return finite numbers of shape {axes}, here {shape}"
        given = getattr(arguments[0], "shape", None)
        if given:
            wanted = f"for an array of shape {given} {wanted}"
        return InputError(f"the {role}, {name_of(function)}, {fault}; {wanted}")

    try:
        returned = function(*arguments)
    except MemoryError:
        raise
    except Exception as error:
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename != __file__]
        where = f" ({Path(frames[0].filename).name}, line {frames[0].lineno})" if frames else ""
        raise refusal(f"raised {type(error).__name__}: {error!s:.200}{where}") from error
    if returned is None:  # NumPy would make it NaN
        raise refusal("returned None")
    try:
        values = np.array(returned, dtype=complex)
    except (TypeError, ValueError):
        raise refusal(f"returned {returned!r:.40}") from None
    if values.shape != shape:
        raise refusal(f"returned shape {values.shape}")
    if not np.isfinite(values).all():
        raise refusal("returned NaN or infinity")
    return values


def readers_modules() -> list[ModuleType]:
    """The imported modules that are neither installed nor this project's own."""
    return [module for module in list(sys.modules.values()) if _is_the_readers(module)]


def pickled(task: object, modules: Sequence[ModuleType]) -> bytes:
    """With the code that it uses of ``modules``: a worker may lack them, or hold older ones."""
    import cloudpickle

    with suppress(Exception), ExitStack() as stack:
        for module in modules:
            if module.__name__ not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        return cloudpickle.dumps(task)
    try:  # a module that holds a lock or an open file can still go by its name
        return cloudpickle.dumps(task)
    except Exception as error:
        raise InputError(
            f"a function of your own cannot be sent to a worker ({error}); run it with jobs=1"
        ) from error


def _is_the_readers(module: object) -> bool:
    if type(module) is not ModuleType or sys.modules.get(module.__name__) is not module:
        return False
    file = str(vars(module).get("__file__"))
    installed = "-packages" in file or file.startswith(_STANDARD_LIBRARY)
    ours = module.__name__.split(".")[0] in ("fbmc_lib", "fbmc_book")
    return file.endswith(".py") and not installed and not ours
