"""Tables of numbers as text.

`_sniff` finds the table in the lines, `_layouts` and `_columns` give each column its role, `_parse`
turns lines into rows, and `_timing` puts the rows on the time line. `_read` runs them in turn.
"""
