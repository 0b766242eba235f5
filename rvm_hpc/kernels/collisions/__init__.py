"""Collisions and sources: ∂f/∂t = C(f) + S at each point of space."""
