"""Array type names, and the block size that keeps temporary arrays small."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Real = NDArray[np.floating]
Complex = NDArray[np.inexact]
Integer = NDArray[np.integer]

BLOCK_ENTRIES = 2**20
"""Complex entries (16 MB) that one temporary array aims to stay under."""


def blocks(count: int, entries_each: int, limit: int | None = None) -> Iterator[slice]:
    """Split ``count`` items into slices of about ``limit`` entries, and at least one item."""
    step = max(1, (limit or BLOCK_ENTRIES) // max(1, entries_each))
    for start in range(0, count, step):
        yield slice(start, min(start + step, count))


def power(values: Complex) -> Real:
    """The squared magnitude, without the square root that ``abs`` takes."""
    return values.real**2 + values.imag**2


def histograms(places: Integer, weights: Real, length: int) -> Real:
    """For each row, the sum of the weights at each place below ``length``; shape (rows, length)."""
    flat = places + length * np.arange(len(places))[:, None]
    sums = np.bincount(flat.ravel(), weights.ravel(), len(places) * length)
    return sums.astype(float, copy=False).reshape(-1, length)


@cache
def fast_length(least: int) -> int:
    """The first length from ``least`` on with no prime factor above 5, where an FFT is fast.

    >>> fast_length(77), fast_length(1025)
    (80, 1080)
    """
    length = int(least)
    while 30 ** length.bit_length() % length:  # just such lengths divide a high power of 2·3·5
        length += 1
    return length


def read_only(values: NDArray[Any]) -> NDArray[Any]:
    """For a memoised result: an edit in place would else change every later run."""
    values.flags.writeable = False
    return values


def _keep_freed_blocks() -> None:
    """Free one large untouched array, after which glibc reuses smaller ones without page faults.

    It raises the allocator's own moving threshold (see mallopt(3)), and has no effect elsewhere.
    """
    np.empty(30 * 2**20, np.uint8)


_keep_freed_blocks()
