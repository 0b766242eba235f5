"""What each species adds to the dispersion matrix."""
