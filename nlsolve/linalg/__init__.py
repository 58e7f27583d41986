"""Sparse matrices, and the linear system that gives each step."""
