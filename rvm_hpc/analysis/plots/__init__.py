"""Figures of runs, with a module for each kind. `rvm_hpc.plot` holds the public names.

`style` has what all figures share, and `everything` saves those that apply to a run.
"""
