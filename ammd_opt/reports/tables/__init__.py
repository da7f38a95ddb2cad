"""Results as lines for the terminal, and as tables in files.

Internal. May import what `reports` may.
"""
