"""A layout's named arrays, such as ``APpositions`` and ``ue_x``, as the columns of a table."""

from pathlib import Path

import numpy as np

from fbmc_lib.errors import InputError
from fbmc_lib.reading.array_tables import (
    JSON_SUFFIXES,
    Arrays,
    is_list,
    last_name,
)
from fbmc_lib.reading.layout_tables import (
    KINDS,
    LAT,
    POSITIONS,
    XY,
    X,
    Z,
    is_one_of,
    owner_of,
)
from fbmc_lib.scenario.units import METRES
from fbmc_lib.scenario.words import bare


def layout_columns(path: Path, arrays: Arrays, notes: list[str]) -> tuple[Arrays, Arrays]:
    """One array for each coordinate, with APs and users joined under a kind; and the rest."""
    points = arrays.get("features.geometry.coordinates")
    if points is not None and points.ndim == 2:  # GeoJSON, whose geometry gives the positions
        properties = {
            name: each
            for name, each in arrays.items()
            if ".properties." in name and not is_one_of(last_name(name), *POSITIONS)
        }
        return properties | dict(zip(("lon", "lat", "altitude"), points.T, strict=False)), {}
    groups, spare = _groups(path, arrays)
    _require_one_layout(path, groups)
    for group in groups.values():
        if any(is_one_of(last_name(heading), X, LAT) for heading in group):
            group.pop("", None)  # beside x and y, an array named ap holds their numbers
    matrices = [
        each for group in groups.values() for name, each in group.items() if _is_matrix(name, each)
    ]
    axis = _coordinate_axis(path, matrices, notes)
    columns = {kind: _coordinates(group, axis) for kind, group in groups.items()}
    if "" in columns:
        return columns[""], spare
    counts = {kind: max(each.size for each in group.values()) for kind, group in columns.items()}
    joined = {"kind": np.repeat(list(counts), list(counts.values()))}
    for heading in dict.fromkeys(heading for group in columns.values() for heading in group):
        parts = [columns[kind].get(heading, np.full(counts[kind], None)) for kind in counts]
        if [part.size for part in parts] != list(counts.values()) or not all(map(is_list, parts)):
            raise InputError(f"{path}: {heading} should be a list with one value for each point")
        joined[heading] = np.array([value for part in parts for value in part.flat], object)
    return joined, spare


def _require_one_layout(path: Path, groups: dict[str, Arrays]) -> None:
    """Refuse positions with an axis too many, along which a simulator keeps its drops."""
    shapes = []
    for group in groups.values():
        for heading, array in group.items():
            shape = array.squeeze().shape
            is_whole = _position_unit(heading) is not None
            if is_whole and len(shape) == (2 if np.iscomplexobj(array) else 3):
                shapes.append(shape)
    if not shapes:
        return
    # The drops come first or last, and are as many for the APs as for the users.
    ends = [{shape[axis] for shape in shapes} for axis in (0, -1)]
    counts = {min(sizes) for sizes in ends if len(sizes) == 1}
    counts = counts - {2, 3} or counts  # 2 and 3 more likely count the coordinates
    count = counts.pop() if len(counts) == 1 else "several"
    shown = " and ".join(map(str, shapes))
    raise InputError(f"{path}: by the shape {shown}, it holds {count} layouts; keep one")


def _groups(path: Path, arrays: Arrays) -> tuple[dict[str, Arrays], Arrays]:
    """The arrays of APs and of users, or all under "" if none is of users; and those of neither."""
    groups: dict[str, Arrays] = {"": {}, "ap": {}, "user": {}}
    for name, array in arrays.items():
        kind, heading = owner_of(name)
        if not kind and len(arrays) == 1:
            heading = ""
        is_count = not heading and array.size == 1 and not np.iscomplexobj(array)
        if heading in groups[kind]:
            raise InputError(f"{path}: {name} is a second set of positions; keep one")
        if array.size and not is_count:
            groups[kind][heading] = array
    if not groups["user"]:
        single = {name: each for name, each in groups[""].items() if each.size == 1}
        spare = {name: each for name, each in single.items() if not is_one_of(last_name(name), Z)}
        return {"": groups[""] | groups["ap"]}, spare
    return {kind: groups[kind] for kind in KINDS if groups[kind]}, groups[""]


def _position_unit(heading: str) -> str | None:
    """The unit of an array of whole positions; None if the array is something else."""
    heading = last_name(heading)
    if not heading or heading in METRES:
        return heading
    match = XY.match(heading, bare(heading))
    return match[1] if match else None


def _is_matrix(heading: str, array: np.ndarray) -> bool:
    return _position_unit(heading) is not None and array.ndim == 2 and not np.iscomplexobj(array)


def _coordinate_axis(path: Path, matrices: list[np.ndarray], notes: list[str]) -> int:
    """Whether x, y and z run along the matrices' columns (0) or their rows (1)."""
    axes = [axis for axis in (1, 0) if all(each.shape[axis] in (2, 3) for each in matrices)]
    if not matrices or (axes and path.suffix.lower() in JSON_SUFFIXES):
        return axes[0]
    if len(axes) > 1:
        axes = [axis for axis in axes if len({each.shape[axis] for each in matrices}) == 1]
    if len(axes) != 1:
        shapes = " and ".join(str(each.shape) for each in matrices)
        raise InputError(
            f"{path}: the shape {shapes} does not show which numbers are x and y; save x + jy, "
            "or lists named ap_x_m, ap_y_m, user_x_m and user_y_m"
        )
    notes.append(f"each {'row' if axes[0] else 'column'} is read as one point")
    return axes[0]


def _coordinates(group: Arrays, axis: int) -> Arrays:
    """The arrays, with those of whole positions split into x, y and perhaps z."""
    columns = {}
    for heading, array in group.items():
        unit = _position_unit(heading)
        if unit is not None and np.iscomplexobj(array):
            parts = [array.real, array.imag]
        elif _is_matrix(heading, array):
            parts = list(array.T if axis else array)
        elif unit is not None and array.size in (2, 3) and array.dtype.kind != "U":
            parts = list(array.reshape(-1, 1))
        else:
            columns[heading] = array
            continue
        columns |= {
            f"{name} {unit}".strip(): part for name, part in zip("xyz", parts, strict=False)
        }
    count = max((each.size for each in columns.values()), default=0)
    for heading, array in columns.items():
        if array.size == 1 and is_one_of(last_name(heading), Z):  # one height for all
            columns[heading] = np.repeat(array, count)
    return columns
