"""Measuring the frequency and growth rate of a mode, by fitting its amplitude as a(t) = Σ aₙ exp(−iωₙt).

mode          `fit_mode`, which takes a run to its `Fit`
exponentials  the terms of that sum in one window of time
linear_phase  the windows in which a term holds still, and which term to report
aliasing      the true frequency of a wave that is faster than the records
cautions      what a fit's note warns of
prediction    the root of linear theory that matches a fit
"""
