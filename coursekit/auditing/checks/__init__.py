"""The checks of an audit, in groups. A group takes a ``Run`` and yields verdicts.

Its other arguments are the constants that it can use, and become keywords of ``audit``. Without a
constant it must not fail a correct run, whatever that run's constant was.
"""
