"""Rules that tie several keys of a case together."""
