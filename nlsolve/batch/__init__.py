"""Runs many models under many solvers, and draws the results."""
