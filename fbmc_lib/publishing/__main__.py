"""Renewing what the repository stores: ``make refresh`` and ``make stored-figures``."""

import argparse
import sys
import time
from collections.abc import Sequence
from pathlib import Path

from fbmc_lib.errors import InputError, RunError, require_choice
from fbmc_lib.publishing.chapters import chapter_paths, refresh
from fbmc_lib.publishing.sources import source_root


def refresh_chapters(names: Sequence[str]) -> bool:
    """Refresh the named chapters, or all. One that fails does not stop the others."""
    known = {path.stem: path for path in chapter_paths(source_root())}
    stems = [Path(name).stem for name in names]
    for stem in stems:
        require_choice("chapter", stem, known)
    succeeded = True
    for stem in stems or known:
        started = time.perf_counter()
        try:
            refresh(known[stem])
        except (InputError, RunError) as error:
            print(error, file=sys.stderr)
            succeeded = False
        else:
            print(f"{stem:<26}{time.perf_counter() - started:5.1f} s", flush=True)
    return succeeded


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m fbmc_lib.publishing", description=__doc__)
    parser.add_argument("what", choices=["chapters"])
    parser.add_argument("names", nargs="*", help="all of them if none is given")
    arguments = parser.parse_args()
    try:
        sys.exit(0 if refresh_chapters(arguments.names) else 1)
    except (InputError, RunError) as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
