"""The public functions that solve one problem. They read what the user gives, and call the solver.

Internal. May import `formats`, `solver` and what those may.
"""
