"""The judges of 06-quasi-newton."""
