"""The reference algorithms, one to a file."""
