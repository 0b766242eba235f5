"""The electromagnetic fields: their start, their advance and the force that they exert."""
