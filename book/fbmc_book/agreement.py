"""A formula beside its Monte Carlo estimate: as a table, and as pictures of the blocks of V."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from fbmc_book.prose import table
from fbmc_lib.analysis.blocks import stack_blocks
from fbmc_lib.analysis.rate import Budget
from fbmc_lib.arrays import Complex, Real, power
from fbmc_lib.display.style import PAGE_WIDTH

AGREEMENT = 4.0
"""A gap of fewer standard errors than this counts as agreement."""
_PICTURE_RANGE_DB = 50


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


def compare_budgets(formula: Budget, drawn: Budget, user: int) -> list[Comparison]:
    """Each part of one user's expected budget, beside the draws of all users' budgets."""
    names = {"signal": "Wanted", "isi": "ISI", "ici": "ICI", "multi_user": "Multi-user"}
    return [
        compare(name, getattr(formula, part).item(), getattr(drawn, part)[:, user])
        for part, name in names.items()
    ]


def agree(comparisons: Sequence[Comparison]) -> bool:
    """Whether every gap is within ``AGREEMENT``."""
    return all(comparison.gap < AGREEMENT for comparison in comparisons)


def comparison_table(comparisons: Sequence[Comparison]) -> None:
    """Display one row for each comparison."""
    rows = []
    for each in comparisons:
        formula, sampled = _cells(each)
        gap = f"{each.gap:.1f}" if each.gap < 100 else "over 100"
        rows.append({"Term": each.term, "Formula": formula, "Sampled": sampled, "Gap (s.e.)": gap})
    table(rows)


@dataclass(frozen=True)
class BlockCheck:
    """Blocks (taps, taps, Lh, Lh) meant to be E[left rightᵀ]; samples are (draws, taps, Lh)."""

    formula: Complex
    left: Complex
    right: Complex

    def by_block(self) -> list[Comparison]:
        """Each block's Frobenius norm, beside the samples' component along that block."""
        formula, left, right = self._where_paths_are()
        taps, comparisons = len(formula), []
        for i, j in np.ndindex(taps, taps):
            size = float(np.linalg.norm(formula[i, j]))
            along = (left[:, i] @ formula[i, j].conj() * right[:, j]).sum(axis=-1) / size
            comparisons.append(compare(f"${i - taps // 2}, {j - taps // 2}$", size, along.real))
        return comparisons

    def by_entry(self) -> tuple[Complex, Complex, Real]:
        """The formula, the sample mean and their gap in standard errors, as whole matrices."""
        blocks, left, right = self._where_paths_are()
        formula, count = stack_blocks(blocks), len(left)
        left, right = left.reshape(count, -1), right.reshape(count, -1)
        mean = left.T @ right / count
        variance = power(left).T @ power(right) / count - power(mean)
        return formula, mean, abs(mean - formula) / np.sqrt(variance / (count - 1))

    def _where_paths_are(self) -> tuple[Complex, Complex, Complex]:
        paths = np.flatnonzero(self.left[0].any(axis=0))
        return (
            self.formula[..., paths[:, None], paths],
            self.left[..., paths],
            self.right[..., paths],
        )


def block_table(checks: Mapping[str, BlockCheck]) -> None:
    """Display a row for each block (i, j): its norm by the formula, and the samples over that."""
    rows: dict[str, dict[str, str]] = {}
    for number, (name, check) in enumerate(checks.items()):
        for each in check.by_block():
            norm = each.formula.real
            digits = min(3, _digits(each.stderr / norm))
            row = rows.setdefault(each.term, {"$i, j$": each.term})
            row[name] = f"{norm:.4f}"
            # The padding keeps the headings distinct as keys; the table does not show it.
            heading = "Sampled ÷ formula" + " " * number
            row[heading] = f"{each.mean.real / norm:.{digits}f} ± {each.stderr / norm:.{digits}f}"
    table(list(rows.values()))


def block_figure(checks: Mapping[str, BlockCheck]) -> Figure:
    """A row of three pictures for each matrix: the formula, the samples, and their gap."""
    size = (PAGE_WIDTH, 0.25 + 1.95 * len(checks))
    figure, grid = plt.subplots(len(checks), 3, figsize=size, squeeze=False)
    for row, (name, check) in zip(grid, checks.items(), strict=True):
        formula, mean, gap = check.by_entry()
        top = 10 * np.log10(abs(formula).max())
        for axes, matrix in zip(row, (formula, mean), strict=False):
            level = 10 * np.log10(np.maximum(abs(matrix), 1e-30))
            image = axes.imshow(level, vmin=top - _PICTURE_RANGE_DB, vmax=top)
        figure.colorbar(image, ax=row[1], label="Magnitude (dB)")
        image = row[2].imshow(gap, vmin=0, vmax=2 * AGREEMENT, cmap="Oranges")
        figure.colorbar(image, ax=row[2], label="Standard errors", extend="max")
        taps = np.arange(len(check.formula))
        paths = len(formula) // len(taps)
        centres = (taps + 0.5) * paths - 0.5
        for axes in row:
            axes.set_xticks(centres, [f"$j={tap}$" for tap in taps - len(taps) // 2])
            axes.set_yticks([])
            axes.tick_params(length=0)
            axes.grid(False)
            for edge in taps[1:] * paths - 0.5:
                axes.axhline(edge, color="white", linewidth=1)
                axes.axvline(edge, color="white", linewidth=1)
        row[0].set_yticks(centres, [f"$i={tap}$" for tap in taps - len(taps) // 2])
        row[0].set_ylabel(name)
    for axes, title in zip(grid[0], ("Formula", "Sampled", "Gap"), strict=True):
        axes.set_title(title)
    return figure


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
