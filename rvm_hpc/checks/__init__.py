"""What a case describes, what it will cost, and what is likely to go wrong with it.

`survey` measures the initial plasma, and `before` lists the warnings that follow from that. `probe` and
`disk` estimate the time and the disk space. What only the run can show is left to `solver.resolution`.
"""
