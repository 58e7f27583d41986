"""The options: their table, their kinds, and how they are written."""
