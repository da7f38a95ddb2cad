"""A list of close pairs, with no matrix. The pairs that it leaves out are infinitely far apart.

Internal. May import what `spaces` may.
"""
