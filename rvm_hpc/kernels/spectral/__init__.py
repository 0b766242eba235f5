"""Spectral streaming: ∂f/∂t + v·∇ₓf = 0, solved exactly for each Fourier mode."""
