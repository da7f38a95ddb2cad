"""Where the conflict graph at a threshold comes from.

Internal. May import what `solver` may.
"""
