"""Results as text, files, pictures and pages.

Internal. May import `api` and what that may.
"""
