"""Finding the zeros of a dispersion relation in the complex plane of ω."""
