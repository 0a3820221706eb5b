"""Users' lists of places, in three jobs.

1. `containers` gives the rows of a file, through `delimited`, `workbook` or `geojson`.
2. `header` and `columns` find the columns that matter, and `table` collects their cells.
3. `positions` turns the cells into places, through `numbers`, `angles` and `projection`.
"""
