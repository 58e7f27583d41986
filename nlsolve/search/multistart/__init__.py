"""The search for a better optimum from many starts."""
