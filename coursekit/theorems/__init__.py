"""Each theorem of the book as a function that returns a verdict.

A check recomputes all that it needs from the problem and the iterates. Nothing here imports
``coursekit.methods``, so a mistake in a method cannot hide in its judge.
"""
