"""Counting verdicts over seeds, for the tests of the allowances for rounding."""

from collections import Counter, defaultdict

import numpy as np


def tally(trial, seeds):
    """For each name that ``trial(seed)`` yields with a verdict, the seeds of each outcome."""
    found = defaultdict(lambda: defaultdict(list))
    for seed in seeds:
        for name, verdict in trial(seed):
            found[name][str(verdict.outcome)].append(seed)
    return found


def require_mostly(outcome, trial, seeds, share=0.7):
    """No verdict is the opposite of ``outcome``, and each check gives it in most cases."""
    opposite, found = {"holds": "fails", "fails": "holds"}[outcome], tally(trial, seeds)
    assert found
    for name, by_outcome in found.items():
        counts = Counter({key: len(value) for key, value in by_outcome.items()})
        assert not by_outcome[opposite], f"{name} {opposite} for seeds {by_outcome[opposite]}"
        assert counts[outcome] >= share * counts.total(), f"{name}: {counts}"


def powers(rng, size=None):
    """1, 1e±8, or anything between."""
    return 10.0 ** rng.choice(np.array([0, 0, -8, 8, *rng.uniform(-8, 8, 2)]), size)
