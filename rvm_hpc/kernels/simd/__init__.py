"""Explicit vectors of numbers, so that no loop depends on the compiler's vectoriser."""
