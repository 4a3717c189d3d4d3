from pathlib import Path

import numpy as np
import pytest

from fbmc_lib import InputError, Scenario, ber, demodulate, modulate, phydyas, rate
from fbmc_lib.scenario import Prototype
from fbmc_lib.waveform.prototype import FREQUENCY_SAMPLES, Pulse, hermite

PUBLISHED = Path(__file__).parents[1] / "data" / "inputs" / "prototype-255.txt"
F = phydyas(64)
_ANGLE = 2 * np.pi * (np.arange(256) + 0.5) / 256
BETWEEN_SAMPLES = 1 + sum(
    2 * (-1) ** k * h * np.cos(k * _ANGLE) for k, h in enumerate(FREQUENCY_SAMPLES[4], start=1)
)
AS_PUBLISHED = [F[1:] / F.max(), 7 * np.append(F, 0), np.append(F[1:], 0), BETWEEN_SAMPLES]


def sir_db(prototype, size=64):
    symbols = np.zeros((size, 41))
    symbols[size // 2, 20] = 1
    powers = demodulate(modulate(symbols, prototype), prototype, size) ** 2
    return 10 * np.log10(powers[symbols == 1].sum() / powers[symbols == 0].sum())


@pytest.mark.parametrize(
    ("shape", "overlap", "expected"),
    [
        (phydyas, 6, 79.45),
        (phydyas, 8, 88.31),
        (hermite, 4, 101.83),
        (hermite, 6, 117.58),
        (hermite, 8, 117.58),
    ],
)
def test_back_to_back_sir(shape, overlap, expected):
    assert sir_db(shape(256, overlap), 256) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("overlap", range(2, 9))
def test_phydyas_weights_meet_the_nyquist_condition(overlap):
    weights = np.array(FREQUENCY_SAMPLES[overlap])
    assert weights**2 + weights[::-1] ** 2 == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("taps", [np.loadtxt(PUBLISHED), *AS_PUBLISHED])
def test_published_taps_are_the_same_filter(taps):
    scenario = Scenario(subcarriers=64, overlap=2, prototype=Prototype(taps))
    np.testing.assert_allclose(Pulse.of(scenario).taps(64), F, atol=1e-7)
    assert sir_db(taps) == pytest.approx(65.20, abs=0.01)
    signal = modulate(np.eye(64)[:, :1], taps)
    np.testing.assert_allclose(abs(signal), abs(taps), atol=1e-12)


def test_own_taps_reach_the_rate_and_the_ber():
    named = Scenario(aps=2, users=2, antennas=4, subcarriers=16, prototype="hermite", overlap=5)
    own = named.replace(prototype=Prototype(3 * hermite(16, 5)))
    for method in ("simulation", "exact"):
        rates = [
            rate(s, method=method, drops=3).rate
            for s in (named, own, named.replace(prototype="phydyas"))
        ]
        assert rates[0] == pytest.approx(rates[1]) != rates[2]
    assert ber(named, drops=2).errors.tolist() == ber(own, drops=2).errors.tolist()


def test_taps_that_cannot_be_a_prototype_are_refused():
    with pytest.raises(InputError, match=r"subcarriers to 64 \(overlap 4\)$"):
        Scenario(prototype=Prototype(F))
    with pytest.raises(InputError, match="not symmetric"):
        rate(Scenario(subcarriers=64, prototype=Prototype(F * np.arange(256) ** 4.0)))
