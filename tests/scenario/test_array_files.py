"""Binary files are read as they were saved, or refused quickly and in little memory."""

import io
import struct
import tracemalloc

import numpy as np
import pytest
from scipy.io import savemat
from scipy.sparse import eye

from fbmc_lib.errors import InputError
from fbmc_lib.reading.array_files import read_arrays

LIMIT = 100_000
GRID = np.arange(6.0).reshape(2, 3) * (1 + 2j)
NESTED = {"s": {"grid": GRID, "kind": np.array(["ap", "user"], dtype=object)}, "x": [1.5, 2]}


def saved(save, *arguments, **keys):
    file = io.BytesIO()
    save(file, *arguments, **keys)
    return file.getvalue()


@pytest.mark.parametrize("compressed", [False, True])
def test_mat_gives_its_variables_and_fields(write, compressed):
    arrays = read_arrays(
        write(saved(savemat, NESTED, do_compression=compressed), "a.mat"), LIMIT, []
    )
    assert {name: array.tolist() for name, array in arrays.items()} == {
        "s.grid": GRID.tolist(),
        "s.kind": [["ap", "user"]],
        "x": [[1.5, 2]],
    }


def test_numpy_files_give_their_arrays(write):
    assert np.array_equal(read_arrays(write(saved(np.save, GRID), "a.npy"), LIMIT, [])["a"], GRID)
    records = np.array([(1, "ap")], dtype=[("x", float), ("kind", "U2")])
    arrays = read_arrays(write(saved(np.savez_compressed, t=records), "a.npz"), LIMIT, [])
    assert (arrays["t.x"].tolist(), arrays["t.kind"].tolist()) == ([1], ["ap"])


def test_variable_of_another_class_is_passed_over_aloud(write):
    notes = []
    assert list(read_arrays(write(saved(savemat, {"a": eye(2), "b": 1})), LIMIT, notes)) == ["b"]
    assert "sparse matrix is passed over" in notes[0]


def with_huge_shape(variable):
    shape, huge = struct.pack("<4I", 5, 8, 1, 2), struct.pack("<4I", 5, 8, 30_000, 30_000)
    return saved(savemat, {"a": variable}).replace(shape, huge)


BAD_FILES = {
    "zip bomb": (lambda: saved(np.savez_compressed, a=np.zeros(10**6)), "limit"),
    "nothing plain": (lambda: saved(savemat, {"a": eye(2)}), "passed over"),
    "mat bomb": (lambda: saved(savemat, {"a": np.zeros(10**6)}, do_compression=True), "limit"),
    "lying cell": (lambda: with_huge_shape(np.array([1, "a"], dtype=object)), "limit"),
    "lying matrix": (lambda: with_huge_shape([1.0, 2.0]), "limit"),
    "npy cut short": (lambda: saved(np.save, GRID)[:-20], "damaged"),
    "pickle": (lambda: saved(np.save, np.array({"a": 1})), "pickled"),
    "cut short": (lambda: saved(savemat, NESTED)[:-20], "damaged"),
    "v7.3": (lambda: b"MATLAB 7.3 MAT-file".ljust(512) + b"\x89HDF", "v7.3 .* '-v7'"),
    "Octave's text": (lambda: b"# Created by Octave\n# name: x\n", "'-v7'"),
}


@pytest.mark.parametrize("name", BAD_FILES)
def test_bad_file_is_refused_in_little_memory(write, name):
    make, cause = BAD_FILES[name]
    path = write(make(), "bad.mat")
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=rf"bad\.mat: .*{cause}"):
            read_arrays(path, LIMIT, [])
        assert tracemalloc.get_traced_memory()[1] < 10 * LIMIT
    finally:
        tracemalloc.stop()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "clean", [saved(savemat, NESTED), saved(np.savez, a=GRID)], ids=["mat", "npz"]
)
def test_any_wrong_byte_is_survived(write, clean):
    refusals = 0
    for at in range(len(clean)):
        try:
            read_arrays(write(clean[:at] + b"\x7f" + clean[at + 1 :]), LIMIT, [])
        except InputError:
            refusals += 1
    assert refusals > 100
