"""The judges of 09-constrained."""
