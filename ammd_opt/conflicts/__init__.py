"""The conflict graph of a space at a threshold, or a sample or cells where it is too large.

Internal. May import `mis`, `spaces` and what those may.
"""
