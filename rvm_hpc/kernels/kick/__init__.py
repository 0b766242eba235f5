"""The kick: ∂f/∂t + (q/m)(E + v×B)·∇ₚf = 0 at each point of space."""
