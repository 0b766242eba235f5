"""What each species adds to the dispersion matrix: its susceptibility χ(ω, k), times powers of ω.

Without collisions, every entry is an integral ∫ G(u) du/(ω − u). G(u) sums over the particles that resonate
at the frequency u = k∥v∥ + nΩ/γ. For Im ω < 0 the path passes below the pole, as Landau showed.
`species.py` defines the matrix.

    resonance, resonance_table   G, with no guide field or with one along k
    dispersion, discrete         the matrix from that G, in continuous time and under a time scheme
    landau_contour               its continuation below the real axis
    harmonics, relativistic      the sum over cyclotron harmonics, at an angle to the guide field
    collisions                   Maxwellians that collide
"""
