"""Which rows and bounds of an infeasible model clash, and what to change."""
