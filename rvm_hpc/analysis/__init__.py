"""Reading runs, fits and plots."""
