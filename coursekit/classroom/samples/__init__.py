"""Synthetic submissions, and a sample class made of them."""
