"""Solving D(ω) = 0 in the complex plane, for an analytic function D and with no starting guess.

`search` and `peaks` are the two strategies. Both count and locate roots with `zeros` and `descent`, to the
tolerances of `resolution`.
"""
