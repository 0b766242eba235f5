"""The simulation and its parts."""
