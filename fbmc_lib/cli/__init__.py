"""The ``fbmc`` command: its warnings, its errors and its exit codes."""

import io
import logging
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm

from fbmc_lib.cli.code_files import names_a_file
from fbmc_lib.cli.commands import run
from fbmc_lib.cli.words import parse
from fbmc_lib.errors import ClosedFormWarning, FbmcWarning, InputError, RunError
from fbmc_lib.own_code import LAWS
from fbmc_lib.running.runner import FRESH_PROCESS, SLOW_BARS

EXIT_CODES = {
    0: "the work is done; there may have been warnings",
    1: "valid work failed: a full disk, an unwritable folder, a lost cluster; "
    "or the numbers of --repeat or --check differ",
    2: "bad input: an option, a scenario, a file, a doubt, a scheduler's address, a missing extra",
    130: "stopped by Ctrl-C",
    141: "whatever read the output closed it early",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command with these arguments, or the process's own, and return its exit code."""
    options: dict[str, Any] = {}
    try:
        with _environment(), _tidy_streams():
            command, options = parse(argv)
            run(command, options)
    except InputError as error:
        return _stop(2, f"error: {error}")
    except BrokenPipeError:
        _discard_output()
        return 141
    except OSError as error:
        _discard_output()
        return _stop(1, f"error: {error}")
    except RunError as error:
        return _stop(1, f"error: {error}")
    except MemoryError:
        return _stop(1, "error: out of memory; use fewer --jobs or a smaller scenario")
    except KeyboardInterrupt:
        if options.keys() & LAWS or any(map(names_a_file, options.get("scheme", []))):
            return _stop(130, "interrupted; code of your own is not cached, so it starts afresh")
        if options.get("cache", True):
            return _stop(130, "interrupted; run the same command again and it resumes")
        return _stop(130, "interrupted; without --no-cache, a rerun resumes where one stopped")
    return 0


def _stop(code: int, message: str) -> int:
    print(f"fbmc: {message}", file=sys.stderr)
    return code


def _discard_output() -> None:
    """Python flushes standard output once more as it exits, and would report that failure too."""
    if sys.stdout is sys.__stdout__:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)


@contextmanager
def _environment() -> Iterator[None]:
    """The command's own part of the cache, and few bars in a log file. Notebooks inherit both."""
    names = [FRESH_PROCESS] if sys.stderr.isatty() else [FRESH_PROCESS, SLOW_BARS]
    added = [name for name in names if name not in os.environ]
    os.environ.update(dict.fromkeys(added, "1"))
    try:
        yield
    finally:
        for name in added:
            del os.environ[name]


@contextmanager
def _tidy_streams() -> Iterator[None]:
    """Each warning once and on one line, and no library's log."""
    said = set()

    def say_once(message: Warning | str, *_: object, **__: object) -> None:
        line = " ".join(str(message).split())
        if line not in said:
            said.add(line)
            if sys.stderr.isatty():
                tqdm.write(f"fbmc: warning: {line}", sys.stderr)  # clears the bars first
            else:
                print(f"fbmc: warning: {line}", file=sys.stderr, flush=True)

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.showwarning = say_once
        warnings.simplefilter("always", FbmcWarning)
        warnings.simplefilter("ignore", ClosedFormWarning)  # its note is printed
        warnings.filterwarnings("ignore", module="joblib")  # counts the tasks that Ctrl-C cancels
        logging.disable()  # Dask logs a traceback for each error that it also raises
        try:
            yield
        finally:
            logging.disable(logging.NOTSET)
            sys.stdout.flush()
