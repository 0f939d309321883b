import math

import numpy as np
import pytest
from scipy.special import lpmv

from sppsim.ionosphere.harmonic_basis import basis, terms


def test_terms_are_orthonormal_over_the_sphere():
    sine, weight = np.polynomial.legendre.leggauss(16)
    values = basis(np.arcsin(sine)[:, None], np.arange(32) * np.pi / 16, 15)
    assert np.einsum("i,ija,ijb->ab", weight / 64, values, values) == pytest.approx(np.eye(256), abs=1e-12)


def test_terms_are_scipys_without_the_alternating_sign():
    for (n, signed), value in zip(terms(9, 6), basis(np.array(0.4), np.array(1.3), 9, 6), strict=True):
        m = abs(signed)
        norm = math.sqrt((2 - (m == 0)) * (2 * n + 1) * math.factorial(n - m) / math.factorial(n + m))
        wave = math.sin(m * 1.3) if signed < 0 else math.cos(m * 1.3)
        assert value == pytest.approx((-1) ** m * norm * lpmv(m, n, math.sin(0.4)) * wave)
