"""From the kernels' log of their steps to a certificate's file.

Internal. May import what `solver` may.
"""
