"""Changes to a problem that leave its answer the same."""
