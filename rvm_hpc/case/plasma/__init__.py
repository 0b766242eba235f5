"""The plasma that a case's formulas describe, and the defaults that follow from it."""
