"""Renewing what the repository stores: ``make refresh`` and ``make stored-figures``."""

import argparse
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

from fbmc_lib.errors import InputError, RunError, require_choice
from fbmc_lib.publishing.chapters import chapter_paths, refresh
from fbmc_lib.publishing.outputs import save
from fbmc_lib.publishing.regenerating import figures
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


def store_figures(names: Sequence[str]) -> None:
    """Renew the PNG and CSV files that the chapters read, at the paper preset."""
    stored = source_root() / "book" / "figures" / "stored"
    with tempfile.TemporaryDirectory() as scratch:
        made = figures(names, out=scratch, progress=True)
        files = [path for paths in made.values() for path in paths]
        save({stored / f.name: f.read_bytes() for f in files if f.suffix in (".png", ".csv")})


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m fbmc_lib.publishing", description=__doc__)
    parser.add_argument("what", choices=["chapters", "figures"])
    parser.add_argument("names", nargs="*", help="all of them if none is given")
    arguments = parser.parse_args()
    try:
        if arguments.what == "figures":
            store_figures(arguments.names)
        elif not refresh_chapters(arguments.names):
            sys.exit(1)
    except (InputError, RunError) as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
