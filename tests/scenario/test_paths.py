import copy
import json
import pickle

import numpy as np
import pytest

from fbmc_lib.errors import InputError
from fbmc_lib.scenario.paths import MAX_PATH_GAINS, Paths

USERS, APS, ANTENNAS, PATHS = 2, 3, 4, 5


@pytest.fixture
def cir():
    rng = np.random.default_rng(0)
    a = rng.standard_normal((USERS, 1, APS, ANTENNAS, PATHS, 2)).view(complex)
    return a, rng.uniform(1e-7, 3e-6, (USERS, APS, PATHS))


def per_antenna(tau):
    return np.repeat(tau[:, None, :, None], ANTENNAS, axis=3)


def test_each_path_lands_on_its_link_and_antenna(cir):
    a, tau = cir
    paths = Paths(a, tau)
    assert (paths.snapshots, paths.aps, paths.users, paths.antennas) == (1, APS, USERS, ANTENNAS)
    rows = paths.index == np.ravel_multi_index((0, 2, 1, 3), paths.shape)
    order = tau[1, 2].argsort()
    assert paths.delays_s[rows].tolist() == tau[1, 2, order].tolist()
    assert paths.gains[rows].tolist() == a[1, 0, 2, 3, order, 0].tolist()


def test_every_shape_and_order_gives_the_same_paths(cir):
    a, tau = cir
    forms = [
        (a, per_antenna(tau)),
        (a[..., 0], tau),
        (a[..., 0], per_antenna(tau)),
        (a[:, 0, ..., 0].tolist(), tau.tolist()),
        (a[None], tau[None]),
        (a[None], per_antenna(tau)[None]),
        (a[None, ..., 0], tau[None]),
        (a[..., ::-1, :], tau[..., ::-1]),
    ]
    assert {Paths(*form, name="other") for form in forms} == {Paths(a, tau)}
    assert Paths([[[[1, 2]]]], [[[1e-6, 1e-6]]]) == Paths([[[[2, 1]]]], [[[1e-6, 1e-6]]])


@pytest.mark.parametrize(("gain", "delay"), [(0, -1), (np.nan, np.nan), (0, 0), (np.nan, -1)])
def test_padding_is_left_out(cir, gain, delay):
    a, tau = cir
    padded = Paths(np.insert(a, 2, gain, axis=4), np.insert(tau, 2, delay, axis=2))
    assert padded == Paths(a, tau)


def test_padding_in_one_array_alone_is_noticed(cir):
    a, tau = cir
    padded = Paths(np.insert(a, 2, 1, axis=4), np.insert(tau, 2, np.nan, axis=2))
    assert "only one of a and tau" in padded.notes[0]
    assert padded == Paths(a, tau)


def test_snapshots_are_the_time_steps_of_each_set(cir):
    a, tau = cir
    steps = np.concatenate([a, 2 * a], axis=-1)
    paths = Paths(np.stack([steps, 3 * steps]), np.stack([tau, 2 * tau]))
    one = Paths(a, tau)
    assert np.allclose(paths.gains.reshape(4, -1), np.outer([1, 2, 3, 6], one.gains))
    assert np.array_equal(paths.delays_s.reshape(4, -1), np.outer([1, 1, 2, 2], one.delays_s))


def test_the_steps_of_a_set_are_kept(cir):
    a, tau = cir
    stepped = Paths(np.concatenate([a, 2 * a], axis=-1), tau)
    sets = Paths(np.stack([a, 2 * a]), np.stack([tau, tau]))
    assert (stepped.steps, sets.steps, stepped.checksum) == (2, 1, sets.checksum)
    assert stepped != sets
    assert repr(stepped) != repr(sets)
    assert stepped.on_whole_samples(1e6).steps == 2
    assert Paths.from_record(stepped.to_record()) == pickle.loads(pickle.dumps(stepped)) == stepped
    assert stepped.to_record() == sets.to_record() | {"steps": 2}
    assert "steps" not in sets.to_record()


def test_paths_are_a_value(cir):
    a, tau = cir
    paths = Paths(a, tau, "mine")
    record = json.loads(json.dumps(paths.to_record()))
    for same in pickle.loads(pickle.dumps(paths)), copy.copy(paths), Paths.from_record(record):
        assert (same, hash(same), repr(same)) == (paths, hash(paths), repr(paths))
        assert same.name == "mine"
        assert np.array_equal(same.gains, paths.gains)
        with pytest.raises(ValueError, match="read-only"):
            same.gains[0] = 0
    with pytest.raises(AttributeError):
        paths.name = "yours"
    a[0, 0, 0, 0, 0] *= 1 + 1e-12
    assert Paths(a, tau) != paths
    assert repr(Paths(a, tau)) != repr(paths)
    assert len(repr(paths)) < 120


@pytest.mark.parametrize(
    "damage",
    [{"shape": [1, 4, 2, 3]}, {"gains": "AAAA"}, {"index": None}, {"shape": "x"}]
    + [{"steps": steps} for steps in (0, -1, 2, 1.0, True, "1")],
)
def test_a_damaged_record_is_refused(cir, damage):
    with pytest.raises(InputError, match="checksum"):
        Paths.from_record(Paths(*cir).to_record() | damage)


def test_delays_normalised_per_link_are_noticed(cir):
    a, tau = cir
    per_user = tau - tau.min(axis=(1, 2), keepdims=True)  # which loses nothing
    per_link = tau - tau.min(axis=2, keepdims=True)
    assert Paths(a, per_user).notes == ()
    assert Paths(a[:, :, :1], per_link[:, :1]).notes == ()  # one AP has no offsets
    a[0, 0, 1] = 0
    assert "normalize_delays=False" in Paths(a, per_link).notes[0]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda a, tau: (a, tau * 1e9), "nanoseconds"),
        (lambda a, tau: (a, tau * 1e6), "microseconds"),
        (lambda a, tau: (a, tau * 1e3), "milliseconds"),
        (lambda a, tau: (a, tau * 1e-9), "must be in seconds"),
        (lambda a, tau: (a, -tau), "negative"),
        (lambda a, tau: (a, tau + np.inf), "infinite"),
        (lambda a, tau: (a + np.inf, tau), "infinite"),
        (lambda a, tau: (0 * a, tau), "no link has a path"),
        (lambda a, tau: (a[..., :0, :], tau[..., :0]), "no link has a path"),
        (lambda a, tau: (a, tau[..., 1:]), "do not fit"),
        (lambda a, tau: (tau, a), "real numbers"),
        (lambda a, tau: ([[1], [1, 2]], tau), "pad links"),
        (lambda a, tau: (a.repeat(2, axis=1), tau), "each user 2 antennas"),
        (lambda a, tau: (np.broadcast_to(1j, (MAX_PATH_GAINS, 10**6)), tau), "limit of 4,000,000"),
    ],
)
def test_bad_arrays_are_refused_by_cause(cir, spoil, cause):
    with pytest.raises(InputError, match=cause):
        Paths(*spoil(*cir))
