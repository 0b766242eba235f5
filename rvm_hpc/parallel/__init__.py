"""How ranks share f and the fields, and what they send one another."""
