"""The file formats that hold only graphs, one module each.

Internal. May import what `formats` may.
"""
