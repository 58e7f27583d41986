"""The primal-dual barrier method of Wächter and Biegler (2006)."""
