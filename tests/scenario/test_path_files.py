import numpy as np
import pytest
from scipy.io import savemat

from fbmc_lib.errors import InputError
from fbmc_lib.scenario.path_files import read_paths
from fbmc_lib.scenario.paths import Paths

HEADER = "ap,user,antenna,delay_ns,real,imag\n"
ROWS = "1,0,0,900,2e-6,0\n0,0,1,250,0,-1e-5\n0,0,0,400.5,3e-6,1e-6\n0,0,0,250,1e-5,0\n"
A = [[[[1e-5, 3e-6 + 1e-6j], [-1e-5j, 0]], [[2e-6, 0], [0, 0]]]]
EXPECTED = Paths(A, np.array([[[250, 400.5], [900, 0]]]) / 1e9)


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "paths.csv").write_text(text, encoding="utf-8")
        return read_paths(tmp_path / "paths.csv")

    return read


def cir(shape, per_antenna=False):
    rng = np.random.default_rng(0)
    a = rng.standard_normal((*shape, 2)).view(complex)
    return a, rng.uniform(1e-7, 3e-6, shape if per_antenna else shape[::2])


def as_matlab_saves(array):
    while array.ndim > 2 and array.shape[-1] == 1:
        array = array[..., 0]
    return array


@pytest.mark.parametrize("per_antenna", [False, True])
@pytest.mark.parametrize(
    "shape", [(2, 1, 3, 4, 5), (2, 1, 3, 3, 1), (2, 1, 3, 1, 1), (1, 1, 1, 4, 1), (1, 1, 1, 1, 1)]
)
def test_arrays_are_read_from_numpy_and_from_matlab(tmp_path, shape, per_antenna):
    a, tau = cir(shape, per_antenna)
    np.savez(tmp_path / "rt.npz", a=a, tau=tau, positions=np.zeros(3))
    savemat(tmp_path / "rt.mat", {"a": as_matlab_saves(a), "tau": as_matlab_saves(tau)})
    savemat(tmp_path / "struct.mat", {"cir": {"A": a, "tau": tau}})
    for name in "rt.npz", "rt.mat", "struct.mat":
        shortened = name == "rt.mat" and shape[-1] == 1
        paths = read_paths(tmp_path / name)
        assert any("lack an axis" in note for note in paths.notes) == shortened
        assert (paths, paths.name) == (Paths(a, tau), name)
        assert paths.shape == (1, shape[2], shape[0], shape[3])


def test_a_missing_array_and_a_pickle_are_refused(tmp_path):
    a, tau = cir((2, 1, 3, 4, 5))
    np.savez(tmp_path / "unnamed.npz", a, tau)
    with pytest.raises(InputError, match="named a, but the file holds arr_0, arr_1"):
        read_paths(tmp_path / "unnamed.npz")
    np.savez(tmp_path / "pickle.npz", a=a.astype(object), tau=tau)
    with pytest.raises(InputError, match="pickled"):
        read_paths(tmp_path / "pickle.npz")


def test_a_table_gives_the_paths_of_the_arrays(read):
    assert read(HEADER + ROWS) == EXPECTED
    assert read(HEADER + ROWS + "1,0,1,-1,0,0\n1,0,0,NaN,nan,nan\n") == EXPECTED


def test_a_table_may_count_from_one_in_any_order_of_columns(read):
    rows = "1;2;1;900;0;2e-6\n2;1;1;250;-1e-5;0\n1;1;1;400,5;1e-6;3e-6\n1;1;1;250;0;1e-5\n"
    assert read("Antenna;AP;User;Delay (ns);Imag;Real\n" + rows) == EXPECTED


def test_a_table_may_have_a_ray_tracers_headings(read):
    header = "tx_id,rx_id,rx_ant,tx_ant,tau_s,a_re,a_im\n"
    assert read(header + "0,0,0,0,2.5e-7,1,2\n") == Paths([[[[1 + 2j]]]], [[[2.5e-7]]])
    with pytest.raises(InputError, match="users have one antenna"):
        read(header + "0,0,0,0,2.5e-7,1,2\n0,0,1,0,2.5e-7,2,1\n")
    with pytest.raises(InputError, match="'delay' has no unit"):
        read(HEADER.replace("_ns", "") + ROWS)


def test_a_table_may_hold_snapshots(read):
    paths = read("snapshot," + HEADER + "2,0,0,0,300,2,0\n1,0,0,0,100,1,0\n")
    assert paths.shape == (2, 1, 1, 1)
    assert paths.gains.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEADER + ROWS + "0,0,0,250,1e-5,0\n", "lines 5 and 6: the same path is listed twice"),
        (HEADER + ROWS + "3,0,0,250,1e-5,0\n", "no row has ap 2"),
        (HEADER + "0,0,0,0,1,0\n1,0,0,0,1,0\n1,0,0,90,1,0\n", "normalised per link"),
        (HEADER + "0,0,0,12,1,0\n", "microseconds"),
        ("snapshot," + HEADER + "0,0,0,0,100,1,0\n1,0,1,0,100,1,0\n", "no row in some snapshots"),
    ],
)
def test_a_doubtful_table_is_noticed(read, text, cause):
    assert cause in read(text).notes[0]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("0,0,0,2e-7,1,0\n", "line 2.*seconds"),
        ("0,0,0,2.5,1,0\n", "microseconds"),
        ("0,0,0,2500000,1,0\n", "unit right"),
        ("0,0,0,100,1,0\n0,0,0,-5,1,0\n", "line 3.*negative"),
        ("0.5,0,0,100,1,0\n", "ap should be a whole number"),
        ("0,0,0,100,0,0\n", "no link has a path"),
        ("".join(f"{n},{n},{n},100,1,0\n" for n in range(200)), "200 aps.*past the limit"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_table_is_refused_by_cause(read, rows, cause):
    with pytest.raises(InputError, match=cause):
        read(HEADER + rows)
