"""Upper bounds on the picks in a sparse graph, which are added up in integers.

Internal. May import what `mis` may.
"""
