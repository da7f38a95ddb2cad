"""Molecules as SMILES or SDF, measured by the fingerprints that RDKit makes of them.

Internal. May import what `formats` may.
"""
