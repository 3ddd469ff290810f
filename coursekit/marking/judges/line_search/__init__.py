"""The judges of 02-line-search."""
