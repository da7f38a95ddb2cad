"""The bound by windows: overlapping regions of the conflict graph, each solved exactly.

Internal. May import what `mis` may.
"""
