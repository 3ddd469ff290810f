"""Plots and explorers."""
