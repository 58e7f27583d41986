"""Linear relaxations and their cuts, and all that talks to HiGHS."""
