"""The judges of 07-trust-region."""
