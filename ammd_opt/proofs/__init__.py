"""The verifier of certificates. It imports no solver, and runs no compiled code of ours.

`kernel` checks steps on a graph. The rest reads the input, measures the graph and checks the claim.
It replays the solver's search and never looks for a proof of its own. But it computes the capacity
of an odd hole or a window, and the best total of a few points, by a search of limited size.

Internal. May import `core`, `spaces` and `formats`.
"""
