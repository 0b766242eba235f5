"""Collisions and sources: ∂f/∂t = C(f) + S at each point of space, which is one row of f.

    Dougherty:  C = ν ∇ₚ·[(v − u) f + θ ∇ₚf]        BGK:  C = ν (f_eq − f)

Here u = ⟨v⟩, θ = T/m, and K = p²/(γ + 1) is the kinetic energy for unit mass. The *invariants* of a row are
its sums of f, p f and K f. Collisions within a species keep them, and those between two species pass them on.

A step first finds each row's *target*: the invariants that it is to end with, and the u, θ and ν h that lead
there. The row is then relaxed. It is read and written in place, as the lines of `lines.py`, whose three axes
of momentum are called a, b and c.

| file               | job                                                              |
|--------------------|------------------------------------------------------------------|
| `local_moments.py` | a row's invariants, flow and temperature                         |
| `arguments.py`     | the layout of a target, and that of a species with no partner    |
| `exchange.py`      | the targets of two species that collide with each other          |
| `dougherty.py`     | Dougherty's operator, by the implicit solves of `tridiagonal.py` |
| `bgk.py`           | the BGK operator                                                 |
| `equilibrium.py`   | the f_eq whose sums over the nodes are right                     |
| `landau/`          | Landau's operator, which finds its targets as it goes            |
| `invariants.py`    | the small correction that gives a row its invariants exactly     |
| `losses.py`        | the removal of f at a given rate                                 |
| `shapes.py`        | sources, and relaxation to a given shape                         |
"""
