"""A whole term: its totals, and setting it aside."""
