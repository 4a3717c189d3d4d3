"""Renewing what the repository stores: ``make refresh`` and ``make stored-figures``."""

import argparse
import hashlib
import re
import sys
import tempfile
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path, PurePath

import nbformat
from nbformat import NotebookNode

from fbmc_book.site.chapters import chapter_environment, chapter_paths, execute
from fbmc_book.site.pictures import store_pictures
from fbmc_lib.errors import InputError, RunError, require_choice
from fbmc_lib.publishing.notebooks import KERNELSPEC, side_by_side
from fbmc_lib.publishing.regenerating import figures, kernel_count
from fbmc_lib.publishing.sources import source_root
from fbmc_lib.storage import write_files

MAX_STORED_BYTES = 500_000
_FOLDS = {  # a cell's tag: what it folds, and what its button calls that
    "solution": ("hide-cell", "the solution"),
    "check": ("hide-input", "the check"),
    "setup": ("hide-input", "the set-up"),
}


def refresh_chapters(names: Sequence[str]) -> bool:
    """Refresh the named chapters, or all. One that fails does not stop the others."""
    known = {path.stem: path for path in chapter_paths(source_root())}
    stems = [Path(name).stem for name in names] or list(known)
    for stem in stems:
        require_choice("chapter", stem, known)
    environment = chapter_environment()
    runs = [partial(_try_to_refresh, known[stem], environment) for stem in stems]
    succeeded = list(side_by_side(runs, kernel_count(None, len(runs))))
    return all(succeeded)


def _try_to_refresh(path: Path, environment: Mapping[str, str]) -> bool:
    try:
        refresh(path, environment)
    except (InputError, RunError) as error:
        print(error, file=sys.stderr, flush=True)
        return False
    print(f"{path.stem:<26}{path.stat().st_size // 1000:4} kB", flush=True)
    return True


def refresh(path: Path, environment: Mapping[str, str]) -> None:
    """Execute a chapter, and store in it its text outputs and a small copy of each picture."""
    notebook = execute(path, environment)
    store_pictures(notebook, earlier=nbformat.read(path, 4))
    text = nbformat.writes(stored_form(notebook)) + "\n"

    folders = [Path(sys.prefix), Path.home(), Path(tempfile.gettempdir()), path.resolve().parent]
    if found := path_within(folders, text):
        raise InputError(f"{path.name} would store a path of this machine: {found[:200]}")
    if len(text.encode()) > MAX_STORED_BYTES:
        raise InputError(f"{path.name} would pass {MAX_STORED_BYTES // 1000} kB; show less")
    write_files({path: text.encode()})


def path_within(folders: Iterable[PurePath], text: str) -> str | None:
    """The first path into one of ``folders`` in a notebook's JSON, up to the end of its line.

    On Windows a path may have either slash and either case, and JSON and ``repr`` each double a
    backslash. A line with a picture is passed over, as its base64 may spell a short path.
    """
    text = re.sub(r'"image/png": ".*', "", text)
    for folder in folders:
        separator, case = (r"[/\\]+", re.IGNORECASE) if folder.drive else ("/", re.NOFLAG)
        names = map(re.escape, folder.as_posix().split("/"))
        found = re.search(rf"(?<![\w.]){separator.join(names)}{separator}[\w.].*", text, case)
        if found:
            return found[0]
    return None


def stored_form(notebook: NotebookNode) -> NotebookNode:
    """A notebook without the ids and metadata that differ between two runs or two editors."""
    repeats: Counter[str] = Counter()
    cells = []
    for original in notebook.cells:
        cell = nbformat.from_dict(original)
        repeats[cell.source] += 1
        cell.id = hashlib.sha256(f"{repeats[cell.source]} {cell.source}".encode()).hexdigest()[:8]
        cell.metadata = _cell_metadata(cell.metadata.get("tags", []))
        cells.append(cell)
    metadata = {
        "kernelspec": KERNELSPEC,
        "language_info": {"name": "python", "pygments_lexer": "ipython3"},
    }
    return nbformat.v4.new_notebook(cells=cells, metadata=metadata)


def _cell_metadata(tags: list[str]) -> dict[str, object]:
    """Spell out what a cell's tags mean, for the book and for JupyterLab."""
    for tag, (fold, name) in _FOLDS.items():
        if tag in tags:
            if "hide-cell" in tags:
                fold = "hide-cell"
            hidden = {"source_hidden": True}
            if fold == "hide-cell" and tag != "solution":  # whose output has a fold of its own
                hidden["outputs_hidden"] = True
            return {
                "tags": sorted({*tags, fold}),
                "jupyter": hidden,
                "mystnb": {"code_prompt_show": f"Show {name}", "code_prompt_hide": f"Hide {name}"},
            }
    if {"hide-input", "remove-input", "remove-cell"} & set(tags):
        return {"tags": tags, "jupyter": {"source_hidden": True}}
    return {"tags": tags} if tags else {}


def store_figures(names: Sequence[str]) -> None:
    """Renew the PNG and CSV files that the chapters read, at the paper preset."""
    stored = source_root() / "book" / "figures" / "stored"
    with tempfile.TemporaryDirectory() as scratch:
        figures(names, out=scratch, progress=True)
        made = [*Path(scratch).glob("*.png"), *Path(scratch).glob("*.csv")]
        write_files({stored / path.name: path.read_bytes() for path in made})


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m fbmc_book.site.refresh", description=__doc__)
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
