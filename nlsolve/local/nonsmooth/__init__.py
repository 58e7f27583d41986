"""Kinks and complementarity, by way of smooth problems that stand in for them."""
