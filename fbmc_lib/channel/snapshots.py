"""One snapshot among given paths."""

from copy import copy

import numpy as np

from fbmc_lib.scenario.paths import Paths


def rows_of(paths: Paths, snapshot: int) -> slice:
    """Where its paths lie among all."""
    size = paths.aps * paths.users * paths.antennas
    start = range(paths.snapshots)[snapshot] * size
    # Bounds of the index's own type spare it a conversion for every snapshot.
    return slice(*paths.index.searchsorted(np.array([start, start + size], paths.index.dtype)))


def one_snapshot(paths: Paths, snapshot: int) -> Paths:
    """A small stand-in that equals ``paths``, but in which only this snapshot may be read."""
    stand_in, rows = copy(paths), rows_of(paths, snapshot)
    vars(stand_in).update({key: vars(paths)[key][rows] for key in ("index", "delays_s", "gains")})
    return stand_in
