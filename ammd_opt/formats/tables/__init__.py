"""Tables, in the order of reading.

`delimited`, `workbooks` (with `marks`) or `stored` give `cells`. `layout` (with `headings`) finds
the header and the body. `meaning` hands them to `matrix`, to `points` (with `kinds` and
`compound`), or to `edges` (with `recognition`, `tools` and `listing`).

Internal. May import what `formats` may.
"""
