"""The k points whose closest pair is farthest apart: `exact`, and the approximations.

Internal. May import what `solver` may.
"""
