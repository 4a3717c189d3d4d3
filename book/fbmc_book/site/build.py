"""Building the site: copy the sources, execute the chapters, run Jupyter Book, deliver."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

import nbformat
import yaml
from nbformat import NotebookNode
from tqdm import tqdm

from fbmc_book.notebook import OPEN_SOLUTIONS
from fbmc_book.site import REPOSITORY_URL
from fbmc_book.site.chapters import chapter_environment, chapter_paths, execute, without_prose
from fbmc_book.site.repository import Repository, source_commit
from fbmc_lib import paper
from fbmc_lib.errors import InputError, RunError
from fbmc_lib.publishing.notebooks import side_by_side, uncoloured
from fbmc_lib.publishing.regenerating import kernel_count
from fbmc_lib.publishing.sources import source_root
from fbmc_lib.storage import writable_folder, write_files

_STORED = "This page shows the stored figures, which `make reproduce` regenerates and checks."
_REGENERATED = "This page shows figures that were regenerated for this build."
_QUICK = "This page shows quick figures, regenerated for this build with fewer drops."
_TOO_ROUGH = (
    "This page shows the stored figures. Those of this quick build have too few drops for its "
    "verdicts, and are only in the linked files."
)


def site_folder(path: Path) -> Path:
    """A writable folder, in which the build would not replace the front page of another site."""
    folder = writable_folder(path)
    if (folder / "index.html").exists() and not (folder / "searchindex.js").exists():
        raise InputError(f"{folder} holds a site that fbmc did not make; choose another folder")
    return folder


def build_html(
    folder: Path,
    *,
    figure_files: Sequence[Path] = (),
    rough: bool = False,
    jobs: int | None = None,
    cache: bool = True,
    progress: bool = False,
    repository: Repository | None = None,
) -> Path:
    """Execute the chapters and build the site into ``folder``, with warnings as errors.

    The figures are the stored ones, except where ``figure_files`` has a file of the same name.
    If those are ``rough``, a chapter that fails on them takes the stored ones. Each page says
    which it shows.

    The site's pages are replaced, and other files in the folder are left alone. A build that fails
    leaves the earlier one whole.

    Returns:
        The path of ``index.html``.
    """
    notes = {path.stem: _QUICK if rough else _REGENERATED for path in figure_files}
    with tempfile.TemporaryDirectory(prefix="fbmc-book-") as scratch:
        stage = Path(scratch).resolve()
        _copy_sources(stage, figure_files)
        _write_config(stage, repository)

        environment = chapter_environment()
        environment[REPOSITORY_URL] = repository.url if repository else ""
        if not cache:  # the commands that a chapter runs would use it, so they get an empty one
            environment["FBMC_CACHE_DIR"] = str(stage / ".cache")
        runs = [partial(_make_page, path, environment, notes) for path in chapter_paths(stage)]
        finished = side_by_side(runs, kernel_count(jobs, len(runs)))
        list(tqdm(finished, "Chapters", total=len(runs), unit="chapter", disable=not progress))

        if progress:
            print("Writing the HTML", file=sys.stderr, flush=True)
        site = _run_jupyter_book(stage)
        _write_downloads(site, repository)
        _deliver(site, folder)
    return folder / "index.html"


def _copy_sources(stage: Path, figure_files: Sequence[Path]) -> None:
    root = source_root()
    originals = {Path("_toc.yml"): root / "_toc.yml"}
    for path in root.glob("book/**/*"):
        name = path.relative_to(root)
        is_product = any(part.startswith((".", "_build")) for part in name.parts)
        if path.is_file() and not is_product and not name.is_relative_to("book/fbmc_book"):
            originals[name] = path
    for path in figure_files:
        originals[Path("book/figures/stored", path.name)] = path
    originals[Path("fbmc_lib/paper.py")] = Path(paper.__file__)  # a page offers it for download

    # Contents only: copytree would also copy the permissions of a read-only installation.
    for name, original in originals.items():
        (stage / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(original, stage / name)


def _write_config(stage: Path, repository: Repository | None) -> None:
    config = yaml.safe_load((source_root() / "_config.yml").read_bytes())
    config["execute"]["execute_notebooks"] = "off"
    if commit := source_commit():
        config["html"]["extra_footer"] += f" Built from commit {commit[:10]}."
    if repository:
        repository.configure(config)
    (stage / "_config.yml").write_text(yaml.safe_dump(config))


def _make_page(path: Path, environment: Mapping[str, str], notes: Mapping[str, str]) -> None:
    """Execute the build's copy of a chapter in place.

    ``notes`` says, for each figure that is not the stored one, of which kind it is.
    """
    environment = {**environment, OPEN_SOLUTIONS: "1"}
    try:
        notebook = execute(path, environment)
        _note_the_figures(notebook, notes, _STORED)
    except (InputError, RunError):  # a failed check, or a point that the figures lack
        if _QUICK not in notes.values():
            raise
        # In a folder without figures, a chapter finds the book's stored ones.
        with tempfile.TemporaryDirectory(prefix="fbmc-chapter-") as elsewhere:
            notebook = execute(Path(shutil.copy(path, elsewhere)), environment)
        _note_the_figures(notebook, {}, _TOO_ROUGH)
    for cell in notebook.cells:
        if cell.cell_type == "code" and "solution" in cell.metadata.get("tags", []):
            cell.source = without_prose(cell.source)
    nbformat.write(notebook, path)


def _note_the_figures(notebook: NotebookNode, notes: Mapping[str, str], otherwise: str) -> None:
    """Say of which kind a chapter's result figures are, at its end.

    A quick build's note is a warning, so it stands under the first picture, or else the first cell
    that reads a figure's numbers.
    """
    kinds = set()
    places: dict[str, int] = {}
    for index, cell in enumerate(notebook.cells):
        if cell.cell_type == "code":
            for name, suffix in re.findall(r"figures/stored/(\w+)\.(png|csv)", cell.source):
                kinds.add(notes.get(name, otherwise))
                places.setdefault(suffix, index + 1)
    if not kinds:
        return
    place = len(notebook.cells)
    if kinds & {_QUICK, _TOO_ROUGH}:
        place = places.get("png") or places["csv"]
    note = f"<small>{' '.join(sorted(kinds))}</small>"
    notebook.cells.insert(place, nbformat.v4.new_markdown_cell(note))


def _run_jupyter_book(stage: Path) -> Path:
    """In a process of its own, because Sphinx changes the logging and docutils of its host."""
    # -P, since the folder has an fbmc_lib of one file.
    command = [sys.executable, "-P", "-c", "from jupyter_book.cli.main import main; main()"]
    build = subprocess.run(
        [*command, "build", ".", "--warningiserror", "--nitpick", "--keep-going", "--quiet"],
        cwd=stage,
        env={**os.environ, "PYTHONUTF8": "1"},
        capture_output=True,
        encoding="utf-8",
        errors="replace",
    )
    if build.returncode:
        # Jupyter Book ends with a traceback of its own, which only says "look above".
        problems = build.stderr.partition("Traceback (most recent call last)")[0].strip()
        problems = uncoloured(problems or build.stderr).replace(f"{stage}{os.sep}", "")
        raise RunError(f"the book did not build:\n{problems}")
    print(build.stderr, end="", file=sys.stderr)
    return stage / "_build" / "html"


def _write_downloads(site: Path, repository: Repository | None) -> None:
    """Offer each notebook as it is stored, in place of the copy that was made for its page."""
    for download in site.glob("_sources/**/*.ipynb"):
        notebook = nbformat.read(source_root() / download.relative_to(site / "_sources"), 4)
        if repository:
            notebook.cells.insert(0, repository.install_cell())
        nbformat.write(notebook, download)


def _deliver(site: Path, folder: Path) -> None:
    files = [path for path in site.rglob("*") if path.is_file()]
    try:
        write_files({folder / path.relative_to(site): path.read_bytes() for path in files})
    except OSError as error:
        raise RunError(f"could not save the site: {error}") from None
