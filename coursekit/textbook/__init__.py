"""The algorithms of the book as plain functions, a chapter to a file."""
