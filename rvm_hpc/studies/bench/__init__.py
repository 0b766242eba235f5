"""`rvm-hpc bench`: speed and memory on this machine. `suite` lists the measurements.

Nearly every figure is a ratio whose two sides take turns, so that a slow spell of the machine cancels.
"""
