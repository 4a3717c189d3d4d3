"""What each command does: it calls the function of the same name, and returns the text to print."""

import json
from typing import Any

from fbmc_lib.cli.code_files import load_code
from fbmc_lib.cli.exports import export, export_paths
from fbmc_lib.cli.manual import COMMANDS
from fbmc_lib.cli.tables import result_table, sweep_table
from fbmc_lib.errors import InputError, RunError
from fbmc_lib.experiments.results import result_to_dict
from fbmc_lib.own_code import LAWS
from fbmc_lib.publishing import book, check_figures, figures
from fbmc_lib.running import cache
from fbmc_lib.running.cluster import connect
from fbmc_lib.running.runner import Execution
from fbmc_lib.scenario.files import load_scenario
from fbmc_lib.sweeps import SweepResult, repeat_sweep, sweep
from fbmc_lib.sweeps.levels import level_of
from fbmc_lib.sweeps.plan import METRICS, plan_sweep
from fbmc_lib.sweeps.record import to_record

_USUAL_RUNNING = {"jobs": None, "scheduler": None, "cache": True, "progress": True}


def run(command: str, options: dict[str, Any]) -> str:
    """Do the work of a parsed command line."""
    if command == "cache":
        return _cache(**options)
    options = _USUAL_RUNNING | options
    Execution(options["jobs"])  # checks the number
    if "scheme" in options and command != "sweep":
        options["scheme"] = list(dict.fromkeys(options["scheme"]))
    options = load_code(options)
    if command in METRICS:
        return _measure(command, **options)
    if command == "sweep":
        return _sweep(**options)
    # Said here, and not by a notebook some minutes into the run.
    if options["scheduler"] is not None:
        connect(options["scheduler"]).close()
    if command == "book":
        return str(book(**options))
    if options.pop("check", False):
        return _check(**options)
    return "\n".join(str(path) for paths in figures(**options).values() for path in paths)


def _check(preset: str = "paper", seed: int = 0, **options: Any) -> str:
    if (preset, seed) != ("paper", 0) or options.keys() & {"scenario", "settings"}:
        raise InputError(
            "--check makes the figures as they were stored; "
            "leave out --preset, --seed, --scenario and --set"
        )
    differences = check_figures(**options)
    report = "\n".join(
        f"{name}: differs: {how}" if how else f"{name}: matches"
        for name, how in differences.items()
    )
    if differing := [name for name, how in differences.items() if how]:
        print(report)
        raise RunError(f"the numbers are not the stored ones in {', '.join(differing)}")
    return report


def _measure(metric: str, **options: Any) -> str:
    as_json, files = options.pop("json", False), options.pop("out", [])
    execution = {name: options.pop(name) for name in _USUAL_RUNNING}
    schemes = options.pop("scheme", "proposed")
    scenario = load_scenario(options.pop("scenario"), **options.pop("settings", {}))
    plan = plan_sweep(scenario, {}, metric, schemes, options)  # checks every scheme first
    paths = export_paths(files)
    results = [experiment(**execution) for _, experiment in plan.runs()]
    text = _as_json(metric, results) if as_json else result_table(metric, *results)
    try:
        export(metric, results, paths)
    except Exception:
        print(text, flush=True)
        raise
    return f"{text}\nSaved as {', '.join(map(str, paths))}" if paths and not as_json else text


def _as_json(metric: str, results: list[Any]) -> str:
    level = {"level": level_of(metric, results[0].scenario).meaning}
    objects = [result_to_dict(result) | level for result in results]
    return json.dumps(objects if len(objects) > 1 else objects[0], allow_nan=False)


def _cache(prune: bool = False, clear: bool = False) -> str:
    lines = [f"Deleted {cache.clear(only_stale=not clear) / 1e6:.1f} MB"] if prune or clear else []
    sizes = cache.sizes()
    stale = sum(size for path, size in sizes.items() if cache.is_stale(path))
    return "\n".join(
        [
            *lines,
            f"{cache.cache_folder()}: {len(sizes)} chunks, {sum(sizes.values()) / 1e6:.1f} MB, "
            f"of which {stale / 1e6:.1f} MB are from other versions of the code",
        ]
    )


def _sweep(**options: Any) -> str:
    text_of = _record_text if options.pop("json", False) else sweep_table
    try:
        return text_of(_repeat(**options) if "repeat" in options else sweep(**options))
    except Exception as error:
        if isinstance(unsaved := getattr(error, "result", None), SweepResult):
            print(text_of(unsaved), flush=True)
        raise


def _repeat(repeat: str, **options: Any) -> SweepResult:
    options = {name: value for name, value in options.items() if name != "scenario" or value}
    allowed = (*_USUAL_RUNNING, "out", "scheme", *LAWS)
    if extra := [name for name in options if name not in allowed]:
        flag = next(each.flag for each in COMMANDS["sweep"].options if each.name == extra[0])
        raise InputError(f"--repeat takes the whole sweep from its record; leave out {flag}")
    return repeat_sweep(repeat, **options)


def _record_text(result: SweepResult) -> str:
    return json.dumps(to_record(result.plan, result.rows), allow_nan=False)
