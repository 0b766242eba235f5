"""The passes over an f(x, px, P) in canonical transverse momentum, P = p⊥ + a, with a = (q/m)A⊥.

    ∂f/∂t + ∂x (f px/γ) + ∂px [f ((q/m)Ex + (P − a)·∂x a/γ)] = 0        γ² = 1 + (px² + |P − a|²)/c²

Both speeds vary along their own line, so both passes move f by its fluxes through the faces of cells. A row
of a *potential* is Ay, Az, ∂x Ay and ∂x Az. `momenta` are the px, Py and Pz of each column, and go on along
px past the last node. Values under a *faint* level, which is below the rounding of any sum, are dropped.

| file           | job                                                             |
|----------------|-----------------------------------------------------------------|
| `crossing.py`  | what crosses a face, for a shift of any size                    |
| `particles.py` | the true momentum of a vector of columns                        |
| `kick.py`      | the kick along px, and how the current would respond to a field |
| `fluxes.py`    | the fluxes of streaming along x                                 |
| `streaming.py` | streaming along x, with the blocks and ghosts of `local/`       |
"""
