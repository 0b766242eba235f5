"""The three ways to pose det D(ω, k) = 0 at one wavevector, and to search it for roots.

`aligned` has no guide field or one along k, `oblique` has one at an angle, and `collisional` has collisions.
"""
