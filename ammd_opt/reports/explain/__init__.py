"""A real run, told step by step from its events.

Internal. May import what `reports` may.
"""
