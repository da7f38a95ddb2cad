"""Rules for what is too close, as a kind of space around any other.

Internal. May import what `spaces` may.
"""
