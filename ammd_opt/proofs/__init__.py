"""The verifier of certificates. It does no search, and loads no kernel.

Internal. May import `core`, `spaces` and `formats`.
"""
