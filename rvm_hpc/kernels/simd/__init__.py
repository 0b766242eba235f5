"""Explicit vectors of numbers, so that no loop depends on the compiler's vectoriser.

A *vector* is `LANES` numbers, each in its own *lane*. It fills two of the CPU's registers, of `REGISTER`
numbers each. Kernels reach memory through a *pointer* and an index, which counts numbers and not bytes. A
complex vector is stored as its real parts and then its imaginary parts.
"""
