"""Tables, in the order of reading: `delimited` or `workbooks` give `cells`, `layout` finds the
header and the body, and `meaning` hands them to `matrix`, `points` or `edges`.

Internal. May import what `formats` may.
"""
