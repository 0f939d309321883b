import numpy as np
import pytest

from sppsim.simulation.streams import Waves, correlated, stream


def test_streams_follow_their_keys():
    draws = [
        stream(*keys).random()
        for keys in ((1, "a", "b"), (1, "a", "b"), (2, "a", "b"), (1, "ab"), (1, "b", "a"))
    ]
    assert draws[0] == draws[1] and len(set(draws)) == 4


@pytest.mark.parametrize("steps", [0.001, 3.0, 5000.0])
def test_correlated_noise_is_the_plain_recursion(steps):
    white, decay = stream(1).standard_normal(1000), np.exp(-1 / steps)
    expected = [white[0]]
    for value in white[1:]:
        expected.append(decay * expected[-1] + np.sqrt(1 - decay**2) * value)
    assert correlated(stream(1), 1000, steps) == pytest.approx(expected, abs=1e-7)


def test_waves_have_unit_variance():
    points = stream(2).standard_normal((3, 20_000))
    field = Waves.drifting(stream(1), (400, 5000), (30, 150), 64, 0.6)
    assert field.at(points, 1e9, np.zeros(20_000)).std() == pytest.approx(1, abs=0.05)
