"""Figures of runs. `rvm_hpc.plot` holds the public names."""
