"""The function `compare`: its inputs, its rounds, and where they run.

Internal. May import `api` and what that may.
"""
