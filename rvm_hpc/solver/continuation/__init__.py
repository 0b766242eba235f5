"""Taking over the plasma of another run at a whole step, onto other grids and with another scheme."""
