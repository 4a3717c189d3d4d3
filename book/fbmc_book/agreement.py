"""The checks of the closed-form chapters: a formula beside the mean of its samples.

That the two agree is an identity. A gap of unusual size, or a term too small to resolve, is
marked as a want of samples.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fbmc_book.checks import enough_samples
from fbmc_book.prose import table
from fbmc_lib.analysis.rate import Powers, achievable_rate
from fbmc_lib.arrays import Complex, power

AGREEMENT = 4.0
"""A gap of fewer standard errors than this counts as agreement."""

# In standard errors. With five taps a chapter compares some 6000 entries. A normal gap passes 5
# once in 2 million, which is too often for so many, and 6 once in 500 million. That leaves a
# factor of 80 for skewed samples, before one seed in a thousand fails by chance.
_LARGEST_GAP = 6.0


@dataclass(frozen=True)
class Comparison:
    """What a formula says, and the mean of the samples with its standard error."""

    term: str
    formula: complex
    mean: complex
    stderr: float

    @property
    def gap(self) -> float:
        """The distance between the two, in standard errors."""
        return abs(self.mean - self.formula) / self.stderr


def compare(term: str, formula: complex | Complex, samples: Complex) -> Comparison:
    """Set ``formula`` beside the mean of independent ``samples``.

    >>> compare("x", 1.0, np.array([1.0, 3.0])).gap
    1.0
    """
    stderr = samples.std(ddof=1) / np.sqrt(len(samples))
    return Comparison(term, complex(formula), complex(samples.mean()), float(stderr))


def comparison_table(comparisons: Sequence[Comparison]) -> None:
    """Display one row for each comparison."""
    rows = []
    for each in comparisons:
        formula, sampled = _cells(each)
        gap = f"{each.gap:.1f}" if each.gap < 100 else "over 100"
        rows.append({"Term": each.term, "Formula": formula, "Sampled": sampled, "Gap (s.e.)": gap})
    table(rows)


def check_values(rows: Mapping[str, tuple[complex, Complex]]) -> None:
    """Tabulate each formula beside the mean of its samples, which must agree with it."""
    comparisons = [compare(name, *row) for name, row in rows.items()]
    comparison_table(comparisons)
    for each in comparisons:
        _require_agreement(each.term, "the formula", each.gap)
        if each.formula:
            _check_resolved(each)


def check_matrices(rows: Mapping[str, tuple[Complex, Complex]]) -> None:
    """The same for arrays: the samples' component along the formula, and the worst entry."""
    found = []
    for name, (formula, samples) in rows.items():
        flat, drawn = formula.ravel(), samples.reshape(len(samples), -1)
        along = compare(name, 1, (drawn @ flat.conj()).real / power(flat).sum())
        stderr = drawn.std(axis=0, ddof=1) / np.sqrt(len(drawn))
        found.append((along, abs(drawn.mean(axis=0) - flat) / stderr))
    table(
        [
            {
                "Term": along.term,
                "Sampled ÷ formula": f"{along.mean.real:.3f} ± {along.stderr:.3f}",
                "Entries": gaps.size,
                "Worst gap (s.e.)": f"{gaps.max():.1f}",
            }
            for along, gaps in found
        ]
    )
    for along, gaps in found:
        _require_agreement(along.term, "the size of the formula's array", along.gap)
        _require_agreement(along.term, "an entry of the formula's array", gaps.max())
        _check_resolved(along)


def rate_table(
    systems: Mapping[str, tuple[Powers, Powers]], noise: float
) -> list[tuple[Comparison, Comparison]]:
    """Tabulate the rate of a closed form's powers beside both lines of Eq. (14), simulated.

    Each system has one user's powers by the formula, and in each draw. The result holds, for each
    system, the comparisons with the second line and with the first.
    """
    found, rows = [], []
    for name, (formula, drawn) in systems.items():
        rate = float(achievable_rate(formula, noise))
        rest = drawn.interference + noise / 2
        whole = drawn.signal + rest
        # The second line is not a mean over draws, so its error comes from its linear part.
        linear = (whole / whole.mean() - rest / rest.mean()) / np.log(2)
        second = compare(name, rate, np.log2(whole.mean() / rest.mean()) + linear)
        first = compare(name, rate, achievable_rate(drawn, noise))
        found.append((second, first))
        rows.append(
            {
                "System": name,
                "Closed form": f"{rate:.{_digits(min(second.stderr, first.stderr))}f}",
                "Simulated, second line": _with_error(second),
                "Simulated, first line": _with_error(first),
            }
        )
    table(rows)
    return found


def _with_error(comparison: Comparison) -> str:
    digits = _digits(comparison.stderr)
    return f"{comparison.mean.real:.{digits}f} ± {comparison.stderr:.{digits}f}"


def _require_agreement(term: str, what: str, gap: float) -> None:
    assert gap < _LARGEST_GAP, (
        f"{term}: {what} is {gap:.1f} standard errors from the mean of the samples, "
        f"and chance explains at most {_LARGEST_GAP:.0f}"
    )
    enough_samples(
        gap < AGREEMENT, f"The gap of “{term}” is below {AGREEMENT:.0f} standard errors."
    )


def _check_resolved(comparison: Comparison) -> None:
    enough_samples(
        abs(comparison.formula) > _LARGEST_GAP * comparison.stderr,
        f"The term “{comparison.term}” is not zero.",
    )


def _cells(comparison: Comparison) -> tuple[str, str]:
    """The formula and the estimate, to the digit that the standard error reaches."""
    size = max(abs(comparison.formula), abs(comparison.mean), comparison.stderr)
    exponent = 0 if size > 1e-3 else int(np.floor(np.log10(size)))
    scale = 10.0**exponent
    digits = _digits(comparison.stderr / scale)

    def written(value: complex) -> str:
        real, imaginary = (round(part / scale, digits) + 0.0 for part in (value.real, value.imag))
        return f"{real:.{digits}f}" + (rf"{imaginary:+.{digits}f}\jmath" if imaginary else "")

    def scaled(text: str) -> str:
        if not exponent:
            return f"${text}$"
        return (f"$({text})" if "\\" in text else f"${text}") + rf" \cdot 10^{{{exponent}}}$"

    sampled = rf"{written(comparison.mean)} \pm {comparison.stderr / scale:.{digits}f}"
    return scaled(written(comparison.formula)) if comparison.formula else "$0$", scaled(sampled)


def _digits(stderr: float) -> int:
    return max(0, int(np.ceil(-np.log10(stderr / 2))))
