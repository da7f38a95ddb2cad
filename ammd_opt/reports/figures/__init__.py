"""Pictures of picks and of comparisons.

Internal. May import what `reports` may.
"""
