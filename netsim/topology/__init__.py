"""Where the sites, cells and groups are, and which cell holds each group. A place is x + jy, in metres."""
