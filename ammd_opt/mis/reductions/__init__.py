"""The rules that shrink a conflict graph before an engine sees it.

Internal. May import what `mis` may.
"""
