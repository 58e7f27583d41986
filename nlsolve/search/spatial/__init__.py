"""Spatial branch and bound, whose every bound is checked."""
