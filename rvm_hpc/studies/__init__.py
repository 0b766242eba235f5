"""Work that takes many runs: paper, bench, scaling, scan."""
