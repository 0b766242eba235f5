"""Starting from another run: its f, fields and budget, taken over onto this run's grids."""
