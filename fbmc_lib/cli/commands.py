"""What each command does: it calls the library, and prints what that gives."""

from typing import Any

from fbmc_lib.cli.code_files import load_code
from fbmc_lib.cli.exports import export, export_paths, json_text
from fbmc_lib.cli.report import report
from fbmc_lib.errors import InputError, RunError
from fbmc_lib.publishing import book, check_figures, figures
from fbmc_lib.running import cache
from fbmc_lib.running.cluster import connect
from fbmc_lib.running.runner import Execution
from fbmc_lib.scenario.files import load_scenario
from fbmc_lib.sweeps import SweepResult, repeat_sweep, sweep
from fbmc_lib.sweeps.plan import METRICS, plan_sweep
from fbmc_lib.sweeps.record import record_bytes
from fbmc_lib.sweeps.results import UnsavedError
from fbmc_lib.sweeps.running import run_plan


def run(command: str, options: dict[str, Any]) -> None:
    """Do the work of a parsed command line."""
    if command == "cache":
        _cache(**options)
    elif command in METRICS:
        _measure(command, **load_code(options))
    elif command == "sweep":
        _sweep(**load_code(options))
    else:
        _publish(command, **options)


def _measure(metric: str, *, scenario: str | None, json: bool = False, **options: Any) -> None:
    """``rate`` and ``ber`` are sweeps of one point."""
    running = {name: options.pop(name) for name in ("jobs", "scheduler", "cache", "progress")}
    execution = Execution(**running)
    system = load_scenario(scenario, **options.pop("settings", {}))
    schemes = dict.fromkeys(options.pop("scheme", ["proposed"]))
    files = options.pop("out", [])
    plan = plan_sweep(system, {}, metric, schemes, options)
    paths = export_paths(files)

    result = run_plan(plan, execution)
    try:
        export(result, paths)
    finally:  # the numbers are printed even if they cannot be saved
        print(json_text(result) if json else report(result), flush=True)
    if paths and not json:
        print(f"Saved as {', '.join(map(str, paths))}")


def _sweep(
    *, scenario: str | None, repeat: str | None = None, json: bool = False, **options: Any
) -> None:
    def show(result: SweepResult) -> None:
        print(record_bytes(result).decode().rstrip() if json else report(result), flush=True)

    try:
        result = sweep(scenario, **options) if repeat is None else repeat_sweep(repeat, **options)
    except UnsavedError as error:
        show(error.result)
        raise
    show(result)
    if result.matches_record is False:
        raise RunError(result.notes[0])


def _publish(command: str, check: bool = False, **options: Any) -> None:
    # These are refused here, and not by a notebook some minutes into the run.
    Execution(options["jobs"])
    if options["scheduler"] is not None:
        connect(options["scheduler"]).close()

    if command == "book":
        print(book(**options))
    elif check:
        _check(**options)
    else:
        for paths in figures(**options).values():
            print(*paths, sep="\n")


def _check(preset: str = "paper", seed: int = 0, **options: Any) -> None:
    if (preset, seed) != ("paper", 0) or options.keys() & {"scenario", "settings"}:
        raise InputError(
            "--check makes the figures as they were stored; "
            "leave out --preset, --seed, --scenario and --set"
        )
    differences = check_figures(**options)
    for name, how in differences.items():
        print(f"{name}: differs: {how}" if how else f"{name}: matches")
    differing = [name for name, how in differences.items() if how]
    if differing:
        raise RunError(f"the numbers are not the stored ones in {', '.join(differing)}")


def _cache(prune: bool = False, clear: bool = False) -> None:
    if prune or clear:
        print(f"Deleted {cache.clear(only_stale=not clear) / 1e6:.1f} MB")
    sizes = cache.sizes()
    stale = sum(size for path, size in sizes.items() if cache.is_stale(path))
    print(
        f"{cache.cache_folder()}: {len(sizes)} chunks, {sum(sizes.values()) / 1e6:.1f} MB, "
        f"of which {stale / 1e6:.1f} MB are from other versions of the code"
    )
