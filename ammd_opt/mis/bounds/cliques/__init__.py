"""The clique bound of a sparse graph: finding cliques, weighing them, and checking the weights.

Internal. May import what `mis` may.
"""
