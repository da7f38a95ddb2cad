"""What the solver may ask of a space, answered from blocks of distances alone.

A kind of space overrides in its own folder what it can do better. Nothing here knows a problem.

Internal. May import what `spaces` may.
"""
