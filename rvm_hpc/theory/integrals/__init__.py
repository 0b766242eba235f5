"""Integrals over momentum, with a resonant denominator or without."""
