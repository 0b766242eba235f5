"""What diagnostics and snapshots take from f.

Between steps f has streamed on past the time that is shown. So output works on a copy that is streamed back,
one tile at a time. Such a tile is a plain matrix (rows, columns), and comes with the number of its first
column.

| file            | finds                                                             |
|-----------------|-------------------------------------------------------------------|
| `tiles.py`      | the copy                                                          |
| `tile_sums.py`  | each row's moments Σ w(p) f, and each column's sum over some rows |
| `projection.py` | slices of f, and its sums over some axes                          |
| `shells.py`     | the particles in shells of the size of p, for a spectrum          |
| `work.py`       | the work of E on each species                                     |
"""
