"""The judges of 10-simplex."""
