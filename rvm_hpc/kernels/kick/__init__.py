"""The kick: ∂f/∂t + (q/m)(E + v×B)·∇ₚf = 0 at each point of space, which is one row of f.

It is semi-Lagrangian. A *push* shifts p by E, turns it about B, and shifts it again. The *foot* of a node is
the momentum that the push carries to that node, and the new f at the node is the old f, interpolated at its
foot. f is 0 outside the box. Afterwards each row is given its old Σf again.
With `scheme.positive` both ways also find a *ceiling* for each value, and `limiter.py` clips the row to it.

A row is laid out in C order, so a *line* of nodes along the last axis is consecutive in memory. There are two
ways to interpolate it, both with Lagrange polynomials through `nodes` = degree + 1 points along an axis:

|               | a pass along each axis, for a small turn     | the tensor product, for any turn |
|---------------|----------------------------------------------|----------------------------------|
| kernel        | `passes.py`, `slab_passes.py`                | `tensor.py`                      |
| feet          | `cascade.py`, `pass_feet.py`, `turning.py`   | `feet.py`                        |
| feet if v ≪ c | `series.py`, `products.py`                   |                                  |
| interpolation | `lagrange.py`, `window.py`, `polynomial.py`  | `stencil.py`                     |
| scratch       | `slabs.py`, `stored_feet.py`                 | `padding.py`                     |

`pushes.py` finds the pushes, `rows.py` has what both ways do with a row, and `binding.py` picks one.
"""
