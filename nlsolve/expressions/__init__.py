"""Exact sparse first and second derivatives of expression graphs."""
