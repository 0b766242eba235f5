"""Measured data that formulas call as functions: from a file to a smooth function in the code's units."""
