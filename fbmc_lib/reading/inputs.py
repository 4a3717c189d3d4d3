"""Which files a run reads, so that it never writes over one of them."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from itertools import product
from pathlib import Path

from fbmc_lib.errors import InputError

_inputs: ContextVar[set[Path]] = ContextVar("inputs")


@contextmanager
def noting_inputs() -> Iterator[set[Path]]:
    """The files from which scenarios are read within the block."""
    token = _inputs.set(set())
    try:
        yield _inputs.get()
    finally:
        _inputs.reset(token)


def as_input(path: Path) -> Path:
    """The same path, noted for whoever asks."""
    _inputs.get(set()).add(path)
    return path


def require_apart(inputs: Iterable[Path], outputs: Iterable[Path]) -> None:
    """Refuse an output that is an input, under whichever name."""
    for source, target in product(inputs, outputs):
        with suppress(OSError):  # the output does not exist yet
            if target.samefile(source):
                raise InputError(
                    f"the results would replace the input {source}; choose another --out"
                )
