"""Other libraries' objects as points: arrays, tables, geometries and bit vectors.

Internal. May import what `formats` may, and none of those libraries unless the user brought it.
"""
