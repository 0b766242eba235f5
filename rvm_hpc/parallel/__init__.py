"""Ranks, threads and the transpose."""
