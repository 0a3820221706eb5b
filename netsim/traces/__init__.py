"""Results on disk: their tables, their folders, and how they are written and read."""
