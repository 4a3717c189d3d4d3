"""Means and standard errors that are built up chunk by chunk, in constant memory."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import reduce

import numpy as np

from fbmc_lib.arrays import Real


@dataclass(frozen=True)
class Tally:
    """The count, mean and summed squared deviation of independent samples.

    >>> tally = Tally.of(np.array([1.0, 2.0])) + Tally.of(np.array([3.0, 6.0]))
    >>> float(tally.mean), round(float(tally.stderr), 4)
    (3.0, 1.0801)
    """

    count: int
    mean: Real
    squares: Real

    @classmethod
    def of(cls, samples: Real) -> "Tally":
        """Of the samples along the first axis."""
        mean = samples.mean(axis=0)
        return cls(len(samples), mean, ((samples - mean) ** 2).sum(axis=0))

    @classmethod
    def of_means(cls, count: int, means: Real) -> "Tally":
        """Means of ``count`` samples each, whose spread is not needed."""
        return cls(count, means, np.zeros_like(means))

    def __add__(self, other: "Tally") -> "Tally":
        count, gap = self.count + other.count, other.mean - self.mean
        squares = self.squares + other.squares + gap**2 * (self.count * other.count / count)
        return Tally(count, self.mean + gap * (other.count / count), squares)

    @property
    def stderr(self) -> Real:
        """The standard error of the mean; NaN for a single sample."""
        if self.count < 2:
            return np.full_like(self.mean, np.nan)
        return np.sqrt(self.squares / (self.count * (self.count - 1)))


Tallies = dict[str, Tally]


def merged(parts: Iterable[Tallies]) -> Tallies:
    """Add tallies name by name, in order, so that rounding is the same in every run."""
    return reduce(lambda total, part: {name: total[name] + part[name] for name in total}, parts)


def add_to(total: Tallies, part: Tallies) -> None:
    """Add ``part`` to a ``total`` that may still be empty."""
    for name, tally in part.items():
        total[name] = total[name] + tally if name in total else tally


def over_sets(sets: Collection[Tallies]) -> Tallies:
    """The mean of all samples, with its standard error over the sets, which alone are independent.

    The samples of a single set have to count as independent.
    """
    total = merged(sets)
    if len(sets) == 1:
        return total
    for name, whole in total.items():
        deviations = (each[name].count * (each[name].mean - whole.mean) for each in sets)
        squares = sum((each * len(sets) / whole.count) ** 2 for each in deviations)
        total[name] = Tally(len(sets), whole.mean, np.asarray(squares))
    return total
