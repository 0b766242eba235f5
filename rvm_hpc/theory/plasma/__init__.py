"""The uniform equilibrium that linear theory perturbs, as found from a case."""
