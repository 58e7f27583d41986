"""Judgements on the user's own model, which need nothing of the method."""
