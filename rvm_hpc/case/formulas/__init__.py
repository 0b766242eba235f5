"""Formulas: from a user's text to functions of arrays."""
