"""The public functions that solve one problem. They check their options and call the solver.

Internal. May import `solver` and what that may.
"""
