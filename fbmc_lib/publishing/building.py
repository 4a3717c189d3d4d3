"""Building the HTML book, from a temporary copy of its sources."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import yaml
from tqdm import tqdm

from fbmc_lib import paper
from fbmc_lib.errors import InputError, RunError, require_choice
from fbmc_lib.publishing.outputs import replace_site, site_folder
from fbmc_lib.publishing.regenerating import PRESETS, figures
from fbmc_lib.publishing.repository import Repository, repository_at
from fbmc_lib.publishing.sources import require_book_extra, source_root

_MAX_KERNELS = 4
_STORED = "This page shows the stored figures, which `make reproduce` regenerates and checks."
_REGENERATED = "This page shows figures that were regenerated for this build."
_QUICK = "This page shows quick figures, regenerated for this build with fewer drops."
_TOO_ROUGH = (
    "This page shows the stored figures. Those of this quick build have too few drops for its "
    "verdicts, and are only in the linked files."
)


def book(
    *,
    preset: str = "paper",
    out: str | Path | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    cache: bool = True,
    progress: bool = False,
    repository: str | Path | None = None,
) -> Path:
    """Regenerate the figures into ``out/figures``, and build the book with them in ``out/html``.

    ``out`` is ``_build`` by default. The other arguments are those of ``figures``. With a smaller
    preset than ``paper``, a chapter whose checks need more drops keeps the stored figures.
    The preset ``stored`` regenerates nothing, and builds the book on the stored figures.

    With the git URL of a ``repository``, each notebook that the site offers starts with a cell
    that installs the library from there. A GitHub address also adds its links and Binder.

    Returns:
        The path of ``index.html``.
    """
    require_book_extra()
    require_choice("preset", preset, (*PRESETS, "stored"))
    if repository is not None:
        repository_at(repository)  # refused now, and not after the figures
    folder = _html_folder(out).parent
    build = partial(
        build_html, out=folder, jobs=jobs, cache=cache, progress=progress, repository=repository
    )
    if preset == "stored":
        return build()
    made = figures(
        preset=preset,
        out=folder / "figures",
        jobs=jobs,
        scheduler=scheduler,
        cache=cache,
        progress=progress,
    )
    files = [path for paths in made.values() for path in paths if path.suffix != ".ipynb"]
    return build(figure_files=files, rough=preset != "paper")


def build_html(
    *,
    out: str | Path | None = None,
    figure_files: Iterable[Path] = (),
    jobs: int | None = None,
    cache: bool = True,
    progress: bool = False,
    rough: bool = False,
    repository: str | Path | None = None,
) -> Path:
    """Execute the chapters and build ``out/html``, with warnings as errors.

    The figures are the stored ones, except where ``figure_files`` has a file of the same name.
    If those are ``rough``, a chapter that fails on them takes the stored ones. Each page says
    which it shows. A build that fails leaves the earlier one whole.

    Returns:
        The path of ``index.html``.
    """
    require_book_extra()
    origin = None if repository is None else repository_at(repository)
    folder = _html_folder(out)
    figure_files = list(figure_files)
    notes = {path.stem: _QUICK if rough else _REGENERATED for path in figure_files}
    with tempfile.TemporaryDirectory(prefix="fbmc-book-") as scratch:
        stage = Path(scratch).resolve()
        _copy_sources(stage, figure_files, origin)
        # A chapter decides for itself whether to cache, so "no cache" means an empty one.
        environment = {} if cache else {"FBMC_CACHE_DIR": str(stage / ".cache")}
        _execute_chapters(stage, environment, jobs, progress, notes)
        if progress:
            print("Writing the HTML", file=sys.stderr, flush=True)
        site = _run_jupyter_book(stage)
        if origin:
            origin.add_install_cells(site)
        replace_site(site, folder)
    return folder / "index.html"


def _html_folder(out: str | Path | None) -> Path:
    return site_folder(Path("_build" if out is None else out, "html"))


def _copy_sources(
    stage: Path, figure_files: Iterable[Path], origin: Repository | None = None
) -> None:
    root = source_root()
    sources = [
        path.relative_to(root)
        for path in [root / "_toc.yml", *root.glob("book/**/*")]
        if path.is_file()
    ]
    copies = {
        stage / path: root / path
        for path in sources
        if not any(part.startswith((".", "_build")) for part in path.parts)
    }
    copies |= {stage / "book" / "figures" / "stored" / path.name: path for path in figure_files}
    copies[stage / "fbmc_lib" / "paper.py"] = Path(paper.__file__)  # a page offers it for download
    # Contents only: copytree would also copy the permissions of a read-only installation.
    for copy, original in copies.items():
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(original, copy)

    config = yaml.safe_load((root / "_config.yml").read_bytes())
    config["execute"]["execute_notebooks"] = "off"
    if origin:
        origin.configure(config)
    (stage / "_config.yml").write_text(yaml.safe_dump(config))


def _execute_chapters(
    stage: Path,
    environment: dict[str, str],
    jobs: int | None,
    progress: bool,
    notes: Mapping[str, str],
) -> None:
    """``notes`` says, for each figure that is not the stored one, of which kind it is."""
    from fbmc_lib.publishing.chapters import chapter_paths, execute_in_place

    def execute(path: Path) -> None:
        try:
            execute_in_place(path, environment)
            _note_the_figures(path, notes, _STORED)
        except (InputError, RunError):  # a failed check, or a point that the figures lack
            if _QUICK not in notes.values():
                raise
            # In a folder without figures, a chapter finds the book's stored ones.
            with tempfile.TemporaryDirectory(prefix="fbmc-chapter-") as elsewhere:
                copy = Path(shutil.copy(path, elsewhere))
                execute_in_place(copy, environment)
                shutil.copy(copy, path)
            _note_the_figures(path, {}, _TOO_ROUGH)

    paths = chapter_paths(stage)
    kernels = jobs if jobs and jobs > 0 else os.cpu_count() or 1
    with ThreadPoolExecutor(min(kernels, _MAX_KERNELS)) as pool:
        finished = pool.map(execute, paths)
        list(tqdm(finished, "Chapters", total=len(paths), unit="chapter", disable=not progress))


def _note_the_figures(path: Path, notes: Mapping[str, str], otherwise: str) -> None:
    """Say of which kind a chapter's result figures are, at its end.

    A quick build's note is a warning, so it stands under the first cell that takes a figure.
    """
    import nbformat

    notebook = nbformat.read(path, 4)
    uses = [
        (suffix != "png", index, name)  # so that a picture comes before a table
        for index, cell in enumerate(notebook.cells)
        if cell.cell_type == "code"
        for name, suffix in re.findall(r"figures/stored/(\w+)\.(png|csv)", cell.source)
    ]
    if uses:
        kinds = {notes.get(name, otherwise) for _, _, name in uses}
        note = nbformat.v4.new_markdown_cell(f"<small>{' '.join(sorted(kinds))}</small>")
        place = min(uses)[1] + 1 if kinds & {_QUICK, _TOO_ROUGH} else len(notebook.cells)
        notebook.cells.insert(place, note)
        nbformat.write(notebook, path)


def _run_jupyter_book(stage: Path) -> Path:
    """In a process of its own, because Sphinx changes the logging and docutils of its host."""
    from fbmc_lib.publishing.kernel import uncoloured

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
    return stage / "_build" / "html"
