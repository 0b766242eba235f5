"""Figures of runs, with a module for each kind. `rvm_hpc.plot` holds the public names.

All figures share `sheet` (their size and style), `layout` (which keeps legends and labels clear), `style`
(how lines and maps are drawn) and `scales` (their units). `everything` saves those that apply to a run.
"""
