"""Local streaming: ∂f/∂t + v·∇ₓf = 0, solved by interpolating f at x − vh."""
