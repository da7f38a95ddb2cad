"""The function `compare`: its inputs, its rounds, and where they run.

Internal. May import `reports` and what that may.
"""
