"""Reads the list of pairs (x, lam) that a student's ``equality_newton`` returns."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from coursekit.arrays import Matrix, Vector
from coursekit.marking.departure import point
from coursekit.marking.failure import CallFailure
from coursekit.marking.tester import Tester

WANTED = "Expected a list with one pair (x, lam) of vectors for each iterate"


@dataclass
class PairReader:
    """Gives the iterates as rows that stack x on λ. Faults of form are mended, as slips."""

    t: Tester
    omits_start: bool = False

    def read(self, result: Any, x0: Vector, m: int) -> Matrix:
        """The iterates in ``result``, for a problem with m constraints."""
        n, start = x0.size, np.append(x0, np.zeros(m))
        z = self._rows(result, n, m)
        if not len(z):
            self.t.expect(self.omits_start, "The list is empty, but it must start with (x0, 0).")
            return start[None]
        if not np.allclose(z[0], start, rtol=1e-5, atol=0):
            self.t.slip(
                f"The list must start with x0 = {point(x0)} and lam = 0, but it starts with "
                f"x = {point(z[0, :n])} and lam = {point(z[0, n:])}."
            )
            if not np.allclose(z[0, :n], x0, rtol=1e-5, atol=0):
                self.omits_start = True
                z = np.vstack([start, z])
        return z

    def _rows(self, result: Any, n: int, m: int) -> Matrix:
        if type(result).__name__ == "generator":
            self.t.slip(f"{WANTED}, but the result is a generator.")
            result = self.t.guarded(list)(result)
            self.t.blame(-2)
        if result is None:
            raise CallFailure(f"{WANTED}, but the result is None.")
        if not (isinstance(result, list | tuple) or np.ndim(result)):
            raise CallFailure(f"{WANTED}, but the result is of type {type(result).__name__[:40]}.")
        if _two_lists(result, n, m):
            self.t.slip(f"{WANTED}, but the result is one list of the x and another of the lam.")
            result = list(zip(*result))
        rows = [self._row(pair, k, n, m) for k, pair in enumerate(result)]
        return np.array(rows).reshape(len(rows), n + m)

    def _row(self, pair: Any, k: int, n: int, m: int) -> Vector:
        shape = _shape(pair)
        if shape == (n + m,):
            self.t.slip(f"{WANTED}, but each entry is one vector that stacks x on lam.")
            pair = pair[:n], pair[n:]
        elif shape is not None and len(shape) < 2:
            seen = f"a single vector of length {shape[0]}" if shape else "a single number"
            raise CallFailure(f"{WANTED}, but entry {k} of the result is {seen}.")
        x, lam = self.t.parts(pair, 2, f"entry {k} of the list, a pair (x, lam),")
        if n != m and (_shape(x), _shape(lam)) == ((m,), (n,)):
            self.t.slip(f"{WANTED}, but each pair is (lam, x).")
            x, lam = lam, x
        return np.append(
            self.t.vector(x, n, f"the x of pair {k}"), self.t.vector(lam, m, f"the lam of pair {k}")
        )


def _shape(value: Any) -> tuple[int, ...] | None:
    """None for what is no array of numbers, such as two vectors of different lengths."""
    try:
        return np.asarray(value, dtype=float).shape
    except (TypeError, ValueError):
        return None


def _two_lists(result: Any, n: int, m: int) -> bool:
    if len(result) != 2 or not (shape := _shape(result[0])):
        return False
    if (shape, _shape(result[1])) != ((shape[0], n), (shape[0], m)):
        return False
    # Two pairs have these shapes too if n = m. Then the place of λ₀ = 0 decides.
    return n != m or shape[0] != 2 or bool(np.any(result[0][1]) and not np.any(result[1][0]))
