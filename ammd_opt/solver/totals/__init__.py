"""The best total at a spacing, of any number of points or of k.

Internal. May import what `solver` may.
"""
