"""The words that every other package shares: errors, results, budgets, events and limits.

Internal. May import nothing else.
"""
