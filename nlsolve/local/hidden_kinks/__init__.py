"""Kinks in Python functions, which no expression reveals."""
