"""Users' lists of places, in four jobs. The rest of netsim calls only `reader`.

1. `containers` gives the rows of a file, through `delimited`, `workbook`, `geojson` or `gis`.
2. `header`, `columns` and `settings` find the columns that matter, and `table` collects their cells.
3. `picking` keeps the rows that are meant, and `positions` turns their cells into places.
4. `macros` and `hotspots` put those in the network, and `sectors` reads each macro's antenna.
"""
