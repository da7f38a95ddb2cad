"""Results as text, files, pictures and pages.

Internal. May import every package but `cli`.
"""
