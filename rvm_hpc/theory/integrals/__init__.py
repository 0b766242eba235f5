"""Integrals of tabulated functions, which know nothing of plasmas.

`panels` and `bands` give ∫ G(u) du/(ω − u), however close ω is to the path. `quadrature` is for integrals
without a pole.
"""
