"""What is done with a run's output: reading it, fitting its modes, drawing it and exporting it.

Everything here works on stored files, so it needs neither Numba nor MPI.
"""
