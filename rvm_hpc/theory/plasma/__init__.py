"""The uniform equilibrium that linear theory perturbs: f₀(p) = ⟨f(x, p)⟩ of each species, in the mean B.

The means are over the box of space, at t = 0.
"""
