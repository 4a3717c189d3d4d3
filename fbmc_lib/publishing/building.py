"""Regenerating the figures, and launching the book's build with them."""

from pathlib import Path

from fbmc_lib.errors import require_choice
from fbmc_lib.publishing.regenerating import PRESETS, figures
from fbmc_lib.publishing.sources import require_book_extra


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

    from fbmc_book.site.build import build_html, site_folder
    from fbmc_book.site.repository import repository_at

    # Both may refuse, and should do so before the figures' long run.
    origin = None if repository is None else repository_at(repository)
    html = site_folder(Path("_build" if out is None else out, "html"))

    figure_files = []
    if preset != "stored":
        made = figures(
            preset=preset,
            out=html.with_name("figures"),
            jobs=jobs,
            scheduler=scheduler,
            cache=cache,
            progress=progress,
        )
        figure_files = [path for paths in made.values() for path in paths]
    return build_html(
        html,
        figure_files=[path for path in figure_files if path.suffix != ".ipynb"],
        rough=preset not in ("paper", "stored"),
        jobs=jobs,
        cache=cache,
        progress=progress,
        repository=origin,
    )
