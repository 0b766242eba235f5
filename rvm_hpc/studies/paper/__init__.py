"""The figures, the table and the claims of Crouseilles, Einkemmer and Faou, from runs of this code.

`runs` lists the runs, and `results` measures them. `figures`, `table` and `claims` each make their part from
those measurements, and `report` writes all three.
`appendix` and `magnetic_limit` are the linear solutions that runs are compared with.
"""
