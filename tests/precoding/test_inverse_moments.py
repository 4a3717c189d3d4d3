from dataclasses import astuple

import numpy as np
import pytest

from fbmc_lib import InputError
from fbmc_lib.channel.sampling import complex_normal
from fbmc_lib.precoding.inverse_moments import inverse_moments


def hermitian(matrices):
    return matrices.conj().swapaxes(-1, -2)


@pytest.mark.parametrize(
    ("antennas", "users", "zeta"), [(8, 3, 0.9), (6, 2, 0.5), (5, 1, 0.8), (4, 3, 0.7), (2, 1, 0.6)]
)
def test_against_sampling(antennas, users, zeta):
    first, other = complex_normal((2, 40_000, users, antennas), np.random.default_rng(0))
    second = zeta * first + np.sqrt(1 - zeta**2) * other
    x_plus, y_plus = (hermitian(np.linalg.solve(h @ hermitian(h), h)) for h in (first, second))
    s = hermitian(y_plus) @ x_plus
    null_overlap = antennas - 2 * users + np.einsum("nab,nba->n", first @ y_plus, second @ x_plus)
    norms = [(abs(inverse[..., 0]) ** 2).sum(axis=-1) for inverse in (x_plus, y_plus)]
    exact = inverse_moments(antennas, users, zeta**2)
    pairs = [
        (s[:, 0, 0] / zeta, exact.c),
        (s[:, 0, 0] ** 2 / zeta**2, exact.A + exact.B),
        (null_overlap * norms[0] * norms[1], exact.D),
    ]
    if users > 1:
        pairs += [(s[:, 0, 0] * s[:, 1, 1] / zeta**2, exact.A)]
        pairs += [(s[:, 0, 1] * s[:, 1, 0] / zeta**2, exact.B)]
    for samples, expected in pairs:
        assert abs(samples.real.mean() - expected) < 4 * samples.real.std() / np.sqrt(len(samples))


@pytest.mark.parametrize(("antennas", "users"), [(16, 4), (6, 4), (3, 1), (256, 64), (1024, 2)])
@pytest.mark.parametrize("x", [1, 1 - 1e-9])
def test_limit_is_the_inverse_wishart_moments(antennas, users, x):
    moments, freedom = inverse_moments(antennas, users, x), antennas - users
    a, b = 1 / (freedom**2 - 1), 1 / (freedom * (freedom**2 - 1))
    expected = (1 / freedom, *((a, b) if users > 1 else (a + b, 0)), 1 / (freedom - 1))
    assert astuple(moments) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("x", [0.3, 0.999, 1 - 1e-9])
def test_two_antennas_and_one_user_have_elementary_forms(x):
    """With N = U + 1 the series converge most slowly; here they sum to logarithms."""
    moments, log = inverse_moments(2, 1, x), np.log1p(-x)
    assert moments.c == pytest.approx((x + (1 - x) * log) / x**2, rel=1e-6)
    assert pytest.approx((-2 * x - (2 - x) * log) / x**3, rel=1e-6) == moments.A
    assert pytest.approx((-x - log) / x**2, rel=1e-6) == moments.D


@pytest.mark.parametrize("users", [1, 4, 64])
def test_one_spare_antenna_diverges_only_at_full_correlation(users):
    near, at = (inverse_moments(users + 1, users, x) for x in (1 - 1e-9, 1))
    assert np.all(np.isfinite(astuple(near)))
    assert near.c == pytest.approx(1, rel=1e-5)
    assert (at.c, at.A, at.D) == (1, np.inf, np.inf)


def test_independent_matrices():
    moments = inverse_moments(16, 4, 0)
    assert moments.c == pytest.approx(1 / 16)
    # E tr(P⊥_X P⊥_Y) = ν²/N, and each inverse has mean 1/ν.
    assert pytest.approx(1 / 16) == moments.D


@pytest.mark.parametrize("arguments", [(4, 4, 0.5), (8, 4, 1.1), (8, 4, np.nan)])
def test_impossible_arguments_are_refused(arguments):
    with pytest.raises(InputError):
        inverse_moments(*arguments)
