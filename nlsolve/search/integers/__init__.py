"""The search over integer variables and special ordered sets; `search.py` shows its stages."""
