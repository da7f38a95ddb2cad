"""The bitset search, SAT and MIP, and the portfolio in which they take turns.

Internal. May import what `mis` may.
"""
