"""The discrete model in plain NumPy: grids, Fourier modes and time schemes. It needs no Numba or MPI."""
