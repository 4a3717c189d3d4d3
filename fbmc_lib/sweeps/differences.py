"""Whether a repeat gives the numbers of its record, and if not, why."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from fbmc_lib.own_code import LAWS, takes_link
from fbmc_lib.precoding.schemes import Scheme
from fbmc_lib.scenario import Scenario
from fbmc_lib.sweeps.plan import SweepPlan
from fbmc_lib.sweeps.record import Record, package_versions
from fbmc_lib.sweeps.results import SweepResult

REPEAT_TOLERANCE = 1e-6
"""A repeat matches its record within this relative error: processors round differently."""


def held_against(record: Record, repeat: SweepResult) -> SweepResult:
    """The repeat with its ``matches_record``, and with a first note on what has changed."""
    edited = [
        f"the source of {name} has changed"
        for name, now in repeat.plan.sources.items()
        if record.sources.get(name, now) != now
    ]
    pairs = zip(repeat.rows, record.results, strict=False)
    differing = [index for index, (now, then) in enumerate(pairs) if not _same(now, then)]
    if not differing and len(repeat.rows) == len(record.results):
        notes = [f"{change}, though the numbers have not" for change in edited]
        return replace(repeat, own_notes=(*notes, *repeat.own_notes), matches_record=True)

    causes = edited + _corrected(record, repeat, differing)
    if not causes:
        causes = _possible_causes(record, repeat)
    note = f"the numbers differ from the record's: {'; '.join(causes)}"
    return replace(repeat, own_notes=(note, *repeat.own_notes), matches_record=False)


def _same(row: Mapping[str, Any], recorded: Mapping[str, Any]) -> bool:
    names = recorded.keys() - {*LAWS, "notes"}  # words may change, and a function's name
    if row.get("upper_bound") and recorded.get("ber") == 0:  # how the first releases wrote a bound
        names -= {"ber", "stderr"}
    for name in names:
        now, then = row.get(name), recorded[name]
        if isinstance(now, float) and isinstance(then, float):
            # A standard error, a lead or an interference may be nothing but round-off.
            scale = row["signal"] if name.startswith("interference") else row.get("rate", 0)
            if not math.isclose(now, then, rel_tol=REPEAT_TOLERANCE, abs_tol=1e-12 * scale):
                return False
        elif now != then:
            return False
    return True


def _corrected(record: Record, repeat: SweepResult, differing: list[int]) -> list[str]:
    """The corrections since the record's release that bear on the rows that differ."""
    if record.notes is not None:
        return []
    levels = len(repeat.rows) // len(repeat.runs)
    found: list[str] = []
    for index in differing:
        result = repeat.runs[index // levels].result
        found += _corrections(result.scenario, repeat.plan.designs[result.scheme], repeat.plan)
    return [f"by a correction since its release, {text}" for text in dict.fromkeys(found)]


def _corrections(scenario: Scenario, scheme: Scheme, plan: SweepPlan) -> Iterator[str]:
    paths = scenario.paths
    if paths is not None and scheme.is_ofdm and scenario.timing == "first":
        yield "on given paths, OFDM's window opens early enough for the interpolation's precursors"
    if paths is not None and paths.snapshots == paths.steps > 1:
        yield "the time steps of one set of users give no standard error"
    if takes_link(scheme.combiner):
        yield "a combiner gets its link even where that parameter is optional"
    beside_a_precoder = any(design.precoder is not None for design in plan.designs.values())
    if plan.metric == "rate" and beside_a_precoder and scheme.precoder is None:
        yield (
            "the schemes beside a precoder of your own are judged on its subcarriers, which "
            "moves their rates within their errors"
        )


def _possible_causes(record: Record, repeat: SweepResult) -> list[str]:
    causes = [
        f"{name} was {record.versions[name]} and is {now}"
        for name, now in package_versions().items()
        if record.versions.get(name, now) != now
    ]
    # A hash does not cover what the function's file imports or reads.
    causes += [f"{name} may have changed, or what it uses" for name in repeat.plan.sources]
    return causes or ["the versions are the same, so the record may have been edited"]
