# cython: boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True
# cython: auto_pickle=False
# The same kernel, which setup.py compiles for the instructions that this file is named after.

include "_multifrontal.pyx"
