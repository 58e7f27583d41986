"""Processes and Dask, once, for batch/ and multistart/.

A pool has one `Work`, which each of its workers applies to one task after another. A task goes
with a `Driver`, which runs beside the worker, hands it the task, and survives its crash.
"""
