"""Sets of points as rows of 64-bit words, and their vector operations.

Internal. May import `core`.
"""
