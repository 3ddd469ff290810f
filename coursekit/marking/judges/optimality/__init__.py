"""The judges of 01-optimality."""
