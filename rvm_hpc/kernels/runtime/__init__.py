"""Compiling, caching and calling kernels, on one thread or several."""
