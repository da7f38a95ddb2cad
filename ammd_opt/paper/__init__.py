"""The methods of Kumpulainen, Adriaens and Tatti: Greedy, Random, Clust, Extract, BAC, BCR, BCF.

Internal. May import `problem` and what that may.
"""
