"""Advection in space: free streaming of f, which returns its moments."""
