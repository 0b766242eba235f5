"""The modes in which fields are solved, and the transforms between them and points of space."""
