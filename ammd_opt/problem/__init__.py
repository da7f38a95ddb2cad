"""A space with k and the conditions, in the form that every algorithm takes.

Internal. May import `core`, `bitsets` and `spaces`.
"""
