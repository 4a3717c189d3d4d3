"""Regenerating the result figures, each from its notebook in ``book/figures``."""

import ast
import json
import sys
import tempfile
import threading
from collections.abc import Generator, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing
from pathlib import Path
from typing import Any

from fbmc_lib.errors import InputError, RunError, require_choice
from fbmc_lib.precoding.conditions import require_workable
from fbmc_lib.precoding.schemes import BUILT_IN
from fbmc_lib.publishing.outputs import writable_folder
from fbmc_lib.publishing.ownership import claim, deliver
from fbmc_lib.publishing.sources import require_book_extra, source_root
from fbmc_lib.reading.inputs import noting_inputs, require_apart
from fbmc_lib.running.runner import Execution
from fbmc_lib.scenario import Scenario, scenario_to_dict
from fbmc_lib.scenario.files import apply_settings, load_scenario

PRESETS = ("paper", "quick", "smoke")
"""Sizes of a run, largest first. ``smoke`` only shows that the code runs."""
_MAX_KERNELS = 4
_SUFFIXES = (".png", ".pdf", ".csv", ".ipynb")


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
    """Run figure notebooks through papermill. One that fails leaves its earlier files whole.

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
    with noting_inputs() as inputs:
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
    claimed = claim(folder / f"{name}{suffix}" for name in notebooks for suffix in _SUFFIXES)
    require_apart(inputs, claimed)
    made: dict[str, list[Path]] = {name: [] for name in notebooks}
    with closing(_regenerate_all(notebooks, values, folder)) as finished:
        for number, (name, contents) in enumerate(finished, start=1):
            deliver(contents, claimed)
            made[name] = list(contents)
            if progress:
                print(f"Figure {number} of {len(made)}: {name}", file=sys.stderr, flush=True)
    return made


def _regenerate_all(
    notebooks: Mapping[str, Path], values: dict[str, Any], folder: Path
) -> Generator[tuple[str, dict[Path, bytes]], None, None]:
    """Each figure's files as it finishes. Side by side, no core waits while a figure is drawn."""
    from joblib import effective_n_jobs

    cores = effective_n_jobs(Execution(values["jobs"]).jobs or -1)
    kernels = min(cores, len(notebooks), _MAX_KERNELS)
    if kernels == 1 or values["scheduler"] is not None:
        yield from ((name, _regenerate(path, values, folder)) for name, path in notebooks.items())
        return
    values, stop = values | {"jobs": cores // kernels, "progress": False}, threading.Event()
    pool = ThreadPoolExecutor(kernels)
    try:
        runs = {
            pool.submit(_regenerate, notebooks[name], values, folder, stop): name
            for name in notebooks
        }
        yield from ((runs[run], run.result()) for run in as_completed(runs))
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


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
    notebook: Path, values: Mapping[str, Any], folder: Path, stop: threading.Event | None = None
) -> dict[Path, bytes]:
    from fbmc_lib.publishing.kernel import run_with_parameters

    contents = {}
    with tempfile.TemporaryDirectory(prefix="fbmc-figure-") as scratch:
        # The two accountings share a run through the cache, so "no cache" means an empty one.
        environment = {} if values["cache"] else {"FBMC_CACHE_DIR": scratch}
        executed = run_with_parameters(
            notebook, {**values, "out": scratch, "cache": True}, environment, stop
        )
        for suffix in _SUFFIXES[:-1]:
            file = Path(scratch, notebook.stem + suffix)
            if not file.is_file():
                raise RunError(f"{notebook.name} ran, but did not write {file.name}")
            contents[folder / file.name] = file.read_bytes()
    contents[folder / notebook.name] = executed.encode()
    return contents
