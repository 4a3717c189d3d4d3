"""Several schemes on the same drops and draws, with the errors of their differences."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fbmc_lib.arrays import Real
from fbmc_lib.errors import InputError, require_choice
from fbmc_lib.experiments import by_drop
from fbmc_lib.experiments.chunks import pooled
from fbmc_lib.experiments.guide import further_drops, guide_of
from fbmc_lib.experiments.own_checks import power_sample
from fbmc_lib.experiments.rate import RatePlan, plan_rate
from fbmc_lib.experiments.rate_chunks import sample_rates
from fbmc_lib.experiments.results import (
    RateResult,
    plain,
    plus_minus,
    rate_cells,
    result_rows,
    sampling_text,
)
from fbmc_lib.experiments.statistics import Tally
from fbmc_lib.experiments.study import Study
from fbmc_lib.experiments.tables import Cells, html_table, text_table
from fbmc_lib.precoding.conditions import unknown_statistics
from fbmc_lib.precoding.schemes import Scheme, as_scheme
from fbmc_lib.running.runner import Execution
from fbmc_lib.scenario import Scenario

_RUNNING = ("jobs", "scheduler", "cache", "progress")
_OPTIONS = (
    *("method", "accounting", "snr_db", "user", "cp", "drops", "draws", "seed", "guide_drops"),
    *("fading", "path_loss"),
)
_METERED_DROPS = 4


@dataclass(frozen=True, repr=False)
class Comparison:
    """Schemes side by side. The first is the one whose lead is given.

    Attributes:
        results: one ``RateResult`` for each scheme.
        lead: the first scheme's rate less each scheme's, in bit/s/Hz; shape (schemes, levels).
        lead_stderr: its standard error. The luck that the schemes share cancels, so this is far
            smaller than the errors of the rates.
        power_db: what each scheme radiates, against the first; shape (schemes,). Without a power
            limit it is measured on the first four drops.
    """

    results: tuple[RateResult, ...]
    lead: Real
    lead_stderr: Real
    power_db: Real

    @property
    def notes(self) -> tuple[str, ...]:
        """The notes of all the results, each once."""
        return tuple(dict.fromkeys(note for result in self.results for note in result.notes))

    def __repr__(self) -> str:
        return text_table(self._title(), self._cells(), self.notes)

    def _repr_html_(self) -> str:
        return html_table(self._title(), self._cells(), self.notes)

    def _title(self) -> str:
        return f"The lead of {self.results[0].scheme}; {sampling_text(self.results[0])}"

    def _cells(self) -> list[Cells]:
        lines = []
        for index, result in enumerate(self.results):
            for level, cells in enumerate(rate_cells(result)):
                line = {"scheme": result.scheme} | cells
                choices = {key: line.pop(key) for key in ("CP", "timing") if key in line}
                if index:
                    line["lead"] = plus_minus(
                        self.lead[index, level], self.lead_stderr[index, level]
                    )
                    line["power (dB)"] = f"{round(self.power_db[index], 1) + 0.0:+.1f}"
                lines.append(line | choices)
        return lines


def compare(
    scenario: Scenario | None, schemes: Iterable[str | Scheme], **options: Any
) -> Comparison:
    """The rates of several schemes, and by how much the first leads each.

    All meet the same drops and draws, and are judged on the same subcarrier. Beside a reader's
    ``precoder`` that is a random one, so the others' rates then differ from those that ``rate``
    gives, within their errors.

    Args:
        scenario: the system; ``None`` for the paper's.
        schemes: names or ``Scheme`` values, as in ``rate``.
        options: the other keywords of ``rate``. A ``cp`` is for the OFDM schemes among them.

    >>> found = compare(None, ["proposed", "ofdm-best"], method="exact", snr_db=10, drops=20)
    >>> found.lead.round(1).tolist()
    [[0.0], [1.3]]
    """
    execution = Execution(**{name: options.pop(name) for name in _RUNNING if name in options})
    return plan_comparison(scenario, schemes, **options).run(execution)


@dataclass(frozen=True)
class ComparisonPlan:
    """A checked call of ``compare``."""

    plans: tuple[RatePlan, ...]

    def run(self, execution: Execution) -> Comparison:
        """Find each scheme's rate, and pair its samples with those of the first."""
        results = tuple(plan.run(execution) for plan in self.plans)
        rates = np.array([result.rate for result in results])
        stderr, power_db = np.zeros(rates.shape), np.zeros(len(results))
        if len(results) > 1:
            studies = [plan.studies[0] for plan in self.plans]
            stderr[1:] = _paired_errors(studies, results, execution)
            radiated = _radiated(studies, results)
            with np.errstate(divide="ignore", invalid="ignore"):
                power_db = 10 * np.log10(radiated / radiated[0])
        return Comparison(results, rates[0] - rates, stderr, power_db)


def plan_comparison(
    scenario: Scenario | None, schemes: Iterable[str | Scheme], **options: Any
) -> ComparisonPlan:
    """Make the refusals of every scheme before the first is run."""
    for name in options:
        require_choice("option", name, _OPTIONS)
    if isinstance(schemes, str) or not isinstance(schemes, Iterable):
        raise InputError('schemes should be a list, such as ["proposed", "ofdm-best"]')
    designs = [as_scheme(scheme) for scheme in schemes]
    names = [design.name for design in designs]
    if not names or len(set(names)) < len(names):
        raise InputError(f"schemes should be one or more, each with a name of its own, not {names}")
    options["across_band"] = any(design.precoder is not None for design in designs)
    some_have_a_cp = any(design.is_ofdm for design in designs)
    plans = []
    for design in designs:
        own = options | {"cp": None} if some_have_a_cp and not design.is_ofdm else options
        plans.append(plan_rate(scenario, scheme=design, **own))
    return ComparisonPlan(tuple(plans))


def comparison_rows(comparison: Comparison) -> list[dict[str, Any]]:
    """The results' tidy rows, with ``lead``, ``lead_stderr`` and ``power_db``."""
    rows = []
    for index, result in enumerate(comparison.results):
        power_db = float(comparison.power_db[index])
        for level, row in enumerate(result_rows(result)):
            row["lead"] = float(comparison.lead[index, level])
            row["lead_stderr"] = plain(float(comparison.lead_stderr[index, level]))
            row["power_db"] = power_db if np.isfinite(power_db) else None
            row["notes"] = row.pop("notes")  # the long text comes last
            rows.append(row)
    return rows


def _paired_errors(
    studies: Sequence[Study], results: Sequence[RateResult], execution: Execution
) -> Real:
    """The standard error of the first result's rate less each other's."""
    first, *others = (_terms(result, execution) for result in results)
    errors = []
    for study, result, terms in zip(studies[1:], results[1:], others, strict=True):
        # Samples that depend on each other for either scheme do so for the difference.
        grouping = study if study.samples_power else studies[0]
        stderr = _stderr(grouping, first[0] - terms[0])
        if result.guide_drops:
            stderr = np.hypot(stderr, Tally.of(first[1] - terms[1]).stderr)
        errors.append(stderr if study.is_random(result.method) else np.zeros_like(stderr))
    return np.array(errors)


def _terms(result: RateResult, execution: Execution) -> list[Real]:
    """The sets of samples whose means add up to a result's rate; each (samples, levels).

    A guided rate has two: the simulation less its guide, and the guide on further drops.
    """
    rates = by_drop.rates_by_sample(result, execution).mean(axis=1)
    if not result.guide_drops:
        return [rates]
    noise, cps = by_drop.noise_of(result), by_drop.cps_of(result)
    further = np.empty((result.guide_drops, len(noise)))
    for study, levels in by_drop.studies_of(result):
        options = ("exact", result.accounting, noise[levels], cps[levels], execution)
        rates[:, levels] -= sample_rates(guide_of(study, study.drops), *options).mean(axis=1)
        further[:, levels] = sample_rates(further_drops(study, len(further)), *options).mean(axis=1)
    return [rates, further]


def _stderr(study: Study, samples: Real) -> Real:
    parts = (study.indices(chunk) for chunk in range(study.chunk_count))
    chunks = ({"lead": Tally.of(samples[part.start : part.stop])} for part in parts)
    return pooled(study, chunks)["lead"].stderr


def _radiated(studies: Sequence[Study], results: Sequence[RateResult]) -> Real:
    """What all the APs radiate with each scheme, in a unit that the schemes share."""
    if studies[0].scenario.ap_power_dbm is not None:
        return np.array([result.radiated_w for result in results])
    # If one scheme must be sampled then all are, on the same draws, so that the luck cancels.
    samples = any(_has_no_formula(study) for study in studies)
    totals = np.zeros(len(studies))
    for index, study in enumerate(studies):
        for drop in range(min(study.drops, _METERED_DROPS)):
            link = study.trial(drop, 1).link
            if samples:
                totals[index] += by_drop.duty(link) * power_sample(link).sum()
            else:
                totals[index] += by_drop.radiated(link).sum()
    return totals


def _has_no_formula(study: Study) -> bool:
    if study.design.power is not None:
        return False
    unknown = unknown_statistics(study.scenario, study.design, study.fading)
    return unknown is not None or study.scenario.antennas == 1
