from collections import deque

import numpy as np
import pytest

from coursekit.methods.lbfgs import lbfgs_direction, two_loop


@pytest.mark.parametrize("n, m", [(1, 1), (2, 10), (30, 5), (200, 10)])
def test_the_fast_recursion_agrees_with_the_plain_one_and_overwrites_nothing(n, m):
    rng = np.random.default_rng(n)
    g, S = rng.standard_normal(n), rng.standard_normal((m, n))
    Y = S * rng.uniform(1, 10, (m, n))
    before = np.vstack([g, S, Y])
    d = two_loop(g, deque((s, y, s @ y) for s, y in zip(S, Y, strict=True)))
    assert np.array_equal(before, np.vstack([g, S, Y]))
    assert d == pytest.approx(lbfgs_direction(g, S, Y, S[-1] @ Y[-1] / (Y[-1] @ Y[-1])), rel=1e-9)
