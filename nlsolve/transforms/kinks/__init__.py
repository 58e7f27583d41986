"""Rewrites abs, min, max and their kin exactly, with smooth constraints. See `splitting.py`."""
