"""Regenerating the result figures, each from its notebook in ``book/figures``."""

import ast
import json
import sys
import tempfile
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from fbmc_lib.errors import InputError, RunError, require_choice
from fbmc_lib.precoding.conditions import require_workable
from fbmc_lib.precoding.schemes import BUILT_IN
from fbmc_lib.publishing.sources import require_book_extra, source_root
from fbmc_lib.running.runner import FRESH_PROCESS, Execution
from fbmc_lib.scenario import Scenario, scenario_to_dict
from fbmc_lib.scenario.files import apply_settings, load_scenario
from fbmc_lib.storage import save_results, writable_folder

PRESETS = ("paper", "quick", "smoke")
"""Sizes of a run, largest first. ``smoke`` only shows that the code runs."""
_MAX_KERNELS = 4
_SUFFIXES = (".png", ".pdf", ".csv", ".ipynb")
_HOW_IT_RAN = ("out", "jobs", "scheduler", "cache", "progress")  # these bear on no number


def figure_names() -> list[str]:
    """The figures that can be made."""
    return sorted(path.stem for path in source_root().glob("book/figures/[!.]*.ipynb"))


def figures(
    names: Iterable[str] = (),
    *,
    preset: str = "paper",
    scenario: Scenario | str | Path | None = None,
    settings: Mapping[str, Any] | None = None,
    out: str | Path | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    cache: bool = True,
    progress: bool = False,
    parameters: Mapping[str, Any] | None = None,
) -> dict[str, list[Path]]:
    """Run figure notebooks through papermill.

    Files that are in the way, and differ from the new ones, are kept under a ``.kept-N`` name. A
    notebook that fails leaves its earlier files whole.

    Args:
        names: which figures; all of them if empty.
        preset: the size of the run, ``paper`` or ``quick``.
        scenario: a scenario or its YAML file; the paper's by default.
        settings: scenario keys to change.
        out: the folder for the files; ``_build/figures`` by default.
        seed: of all random draws.
        jobs: how many processes simulate. With several figures, up to four run side by side.
        scheduler: the address of a Dask scheduler to simulate on.
        cache: whether to reuse finished chunks of simulation.
        progress: whether to show progress on standard error. Warnings always go there.
        parameters: further variables of the notebooks' parameters cells.

    Returns:
        For each figure, the paths of its PNG, PDF, CSV and executed notebook.
    """
    require_book_extra()
    require_choice("preset", preset, PRESETS)
    if isinstance(scenario, Scenario):
        scenario = apply_settings(scenario, settings or {})
    else:
        scenario = load_scenario(scenario, **(settings or {}))
    require_workable(scenario, BUILT_IN["proposed"])
    values = {
        "preset": preset,
        "scenario": scenario_to_dict(scenario),
        "out": None,
        "seed": seed,
        "jobs": jobs,
        "scheduler": scheduler,
        "cache": cache,
        "progress": progress,
    }
    for key in parameters or {}:
        if key in values:
            raise InputError(f"{key!r} is an option of its own; do not give it as a parameter")
    values = _plain_values({**values, **(parameters or {})})

    notebooks = {}
    for name in ([names] if isinstance(names, str) else list(names)) or figure_names():
        require_choice("figure", name, figure_names())
        notebooks[name] = source_root() / "book" / "figures" / f"{name}.ipynb"
        declared = _declared_parameters(notebooks[name])
        for key in values:
            require_choice(f"{name} parameter", key, declared)

    folder = writable_folder(Path("_build", "figures") if out is None else out)
    if folder.samefile(source_root() / "book" / "figures"):
        raise InputError(f"the notebooks in {folder} would be replaced; choose another --out")
    _regenerate_all(list(notebooks.values()), values, folder)
    return {name: [folder / f"{name}{suffix}" for suffix in _SUFFIXES] for name in notebooks}


def kernel_count(jobs: int | None, notebooks: int) -> int:
    """How many of so many notebooks run side by side."""
    return max(1, min(_cores(jobs), notebooks, _MAX_KERNELS))


def _cores(jobs: int | None) -> int:
    from joblib import effective_n_jobs

    return effective_n_jobs(Execution(jobs).jobs or -1)


def _regenerate_all(notebooks: list[Path], values: dict[str, Any], folder: Path) -> None:
    """Save each figure as it finishes. Side by side, no core waits while a figure is drawn."""
    from fbmc_lib.publishing.notebooks import kernel_environment, side_by_side

    progress = values["progress"]
    kernels = 1 if values["scheduler"] else kernel_count(values["jobs"], len(notebooks))
    if kernels > 1:  # they share the cores, and their bars would overwrite each other
        values = values | {"jobs": _cores(values["jobs"]) // kernels, "progress": False}
    environment = kernel_environment(**{FRESH_PROCESS: "1"})

    with tempfile.TemporaryDirectory(prefix="fbmc-figures-") as scratch:
        # The two accountings share a run through the cache, so "no cache" means an empty one.
        if not values["cache"]:
            environment["FBMC_CACHE_DIR"] = str(Path(scratch, "cache"))
        values = values | {"out": scratch, "cache": True}
        runs = [partial(_regenerate, path, values, Path.cwd(), environment) for path in notebooks]
        for number, name in enumerate(side_by_side(runs, kernels), start=1):
            files = [Path(scratch, name + suffix) for suffix in _SUFFIXES]
            save_results({folder / file.name: file.read_bytes() for file in files})
            if progress:
                print(f"Figure {number} of {len(runs)}: {name}", file=sys.stderr, flush=True)


def _plain_values(values: Mapping[str, Any]) -> dict[str, Any]:
    """Papermill would pass a tuple or an array as a string, so they become lists."""

    def plain(value: Any) -> Any:
        if isinstance(value, Path):
            return str(value)
        if isinstance(value, range):
            return list(value)
        if hasattr(value, "tolist"):
            return value.tolist()
        raise InputError(f"a notebook parameter cannot be a {type(value).__name__}")

    return json.loads(json.dumps(values, default=plain))


def _declared_parameters(notebook: Path) -> list[str]:
    """The variables of the parameters cell. Papermill's own list misses a line with two ``=``."""
    cells = json.loads(notebook.read_bytes())["cells"]
    return [
        node.id
        for cell in cells
        if "parameters" in cell["metadata"].get("tags", [])
        for node in ast.walk(ast.parse("".join(cell["source"])))
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
    ]


def _regenerate(
    path: Path, values: Mapping[str, Any], folder: Path, environment: Mapping[str, str]
) -> str:
    """Run one notebook in ``folder``, leave its four files in ``values["out"]``, and name it."""
    from fbmc_lib.publishing.notebooks import run_notebook

    notebook = run_notebook(
        path, folder=folder, environment=environment, parameters=values, stderr_file=sys.stderr
    )
    executed = Path(values["out"], path.name)
    executed.write_bytes(_repeatable(notebook, values))
    for suffix in _SUFFIXES:
        if not executed.with_suffix(suffix).is_file():
            raise RunError(f"{path.name} ran, but did not write {path.stem}{suffix}")
    return path.stem


def _repeatable(notebook: Any, values: Mapping[str, Any]) -> bytes:
    """An executed notebook as a file that a repeat of the run gives again, byte for byte.

    It shows only the parameters that decide the numbers. Its standard error, with the times of
    the progress bars, was passed on while it ran.
    """
    import nbformat
    from papermill.translators import PythonTranslator

    deciding = {key: value for key, value in values.items() if key not in _HOW_IT_RAN}
    for number, cell in enumerate(notebook.cells):
        cell.id = f"cell-{number}"
        if "injected-parameters" in cell.metadata.get("tags", []):
            cell.source = PythonTranslator.codify(deciding)
        if cell.cell_type == "code":
            cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
    return nbformat.writes(notebook).encode()
