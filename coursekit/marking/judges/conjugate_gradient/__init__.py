"""The judges of 04-conjugate-gradient."""
