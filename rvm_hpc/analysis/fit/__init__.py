"""Measuring the frequency and growth rate of a mode."""
