"""Which numerical code this process runs. In a live kernel it may not be the code on the disk."""

import hashlib
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import is_dataclass
from functools import partial
from operator import is_
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import numpy as np
import scipy

_PACKAGE = Path(__file__).parents[1]
_NOT_NUMERICAL = ("__main__", "_book", "cli", "display", "publishing", "sweeps")
# A change in memory to these is no reason to shun the cache: they only move or refuse work.
_DECIDE_NO_NUMBER = (
    *(f"fbmc_lib.{name}" for name in ("reading", "paper", "storage")),
    *(
        f"fbmc_lib.running.{name}"
        for name in ("cache", "cluster", "fingerprint", "runner", "workers")
    ),
)
# The memos of these serve only the checks before a run, so no chunk would fill them again.
_CHECKING = ("fbmc_lib.scenario", "fbmc_lib.experiments.path_checks")
_BOUNDS = ("MAX_", "MEMORY_GB")
_PLAIN = (int, float, complex, str, bytes)
_ABSENT = object()
_View = Callable[[], Mapping[Any, Any]]


def _modules(folder: Path, name: str = "fbmc_lib") -> Iterator[tuple[str, Path]]:
    """The numerical modules. An editor's lock, backup or checkpoint has no module's name."""
    for path in sorted(folder.iterdir(), key=lambda path: path.name):
        stem = path.name.removesuffix(".py")
        if not stem.isidentifier() or (folder == _PACKAGE and stem in _NOT_NUMERICAL):
            continue
        if path.suffix == ".py" and path.is_file():
            yield f"{name}.{stem}".removesuffix(".__init__"), path
        elif (path / "__init__.py").is_file():
            yield from _modules(path, f"{name}.{stem}")


def read_fingerprint() -> str:
    """A hash of the numerical source on the disk, and of the NumPy and SciPy versions."""
    digest = hashlib.sha256(f"{np.__version__} {scipy.__version__}".encode())
    for name, path in _modules(_PACKAGE):
        digest.update(name.encode() + path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


def _view_of(value: Any, module: str) -> _View | None:
    """How to read what can be changed in place in a value of this module, if anything can."""
    if isinstance(value, FunctionType | type) and value.__module__ != module:
        return None  # it is watched at home
    if isinstance(value, FunctionType):  # %autoreload replaces its code
        return lambda: {0: value.__code__, 1: value.__defaults__, 2: value.__kwdefaults__}
    if isinstance(value, type) or is_dataclass(value):
        return lambda: vars(value)
    if isinstance(value, dict):
        return lambda: value
    if isinstance(value, list | tuple | set):
        return lambda: dict(enumerate(value))
    if isinstance(value, np.ndarray):
        return lambda: {0: value.tobytes()}
    inner = getattr(value, "fget", None) or getattr(value, "__wrapped__", None)
    return _view_of(inner, module) if isinstance(inner, FunctionType) else None


def _matters(key: object, now: object, then: object) -> bool:
    """Whether an entry has changed, other than by what Python adds as it imports or warns."""
    if now is then or (isinstance(now, _PLAIN) and type(now) is type(then) and now == then):
        return False
    added = then is _ABSENT and isinstance(now, ModuleType)
    return not (added or str(key).startswith(_BOUNDS) or _is_pythons(key, now))


def _is_pythons(key: object, value: object) -> bool:
    return str(key).startswith("__") and not callable(value)


class _Watch:
    """Remembers the modules that decide numbers, and all that is in them, as they were imported."""

    def __init__(self) -> None:
        names = (name for name, _ in _modules(_PACKAGE) if name != "fbmc_lib")
        self.unseen = {name for name in names if not name.startswith(_DECIDE_NO_NUMBER)}
        self.parts: list[tuple[str, _View, dict[Any, Any]]] = []
        self.memos: dict[Any, Any] = {}  # each one's counts, as the last chunk left them
        self.was_changed = False

    def remember(self) -> None:
        """Take in the modules that have been imported since the last call."""
        for name in sorted(self.unseen & sys.modules.keys()):
            self.unseen.discard(name)
            self._add(name, name, partial(vars, sys.modules[name]))

    def first_change(self) -> str | None:
        """The name of something that is not as it was imported, if there is any."""
        self.remember()
        change = next(self._changes(), None)
        if change or self.was_changed:  # what is memoised may stem from the other code
            for memo in list(self.memos):
                self._forget(memo)
        self.was_changed = change is not None
        return change

    @contextmanager
    def own_memos(self) -> Iterator[None]:
        """For a chunk. What was memoised outside one may stem from a change since undone."""
        for memo, then in list(self.memos.items()):
            now = memo.cache_info()
            refilled = now.misses != then.misses or now.hits < then.hits  # or cleared by hand
            if refilled and not memo.__module__.startswith(_CHECKING):
                self._forget(memo)
        yield
        self.memos |= {memo: memo.cache_info() for memo in list(self.memos)}

    def _forget(self, memo: Any) -> None:
        memo.cache_clear()
        self.memos[memo] = memo.cache_info()

    def _add(self, module: str, name: str, view: _View) -> None:
        self.parts.append((name, view, entries := dict(view())))
        for key, value in entries.items():
            if hasattr(type(value), "cache_clear"):
                self._forget(value)
            if not _is_pythons(key, value) and (inner := _view_of(value, module)):
                self._add(module, _joined(name, key), inner)

    def _changes(self) -> Iterator[str]:
        for name, view, then in self.parts:
            now = view()
            if len(now) == len(then) and all(map(is_, now.values(), then.values())):
                continue
            for key in {**then, **now}:
                if _matters(key, now.get(key, _ABSENT), then.get(key, _ABSENT)):
                    yield _joined(name, key)


def _joined(name: str, key: object) -> str:
    return f"{name}.{key}" if isinstance(key, str) else name


# A reload of this module must not pass for a new start.
watch: _Watch = globals().get("watch") or _Watch()
