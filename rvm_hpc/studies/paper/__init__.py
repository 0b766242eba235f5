"""The figures, the table and the claims of Crouseilles, Einkemmer and Faou, from runs of this code."""
