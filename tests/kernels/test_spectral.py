"""Spectral advection against NumPy's FFT."""

import pytest
from passes import check_stream, noisy_species

SIZES = [[n] for n in (1, 2, 3, 4, 5, 6, 7, 8, 9, 12, 25, 49, 60, 64, 77, 96, 101, 256)]


@pytest.mark.parametrize("shape", [*SIZES, [4, 6], [7, 1], [1, 5], [3, 4, 5], [6, 2, 3], [5, 5, 5]], ids=str)
@pytest.mark.parametrize("averaged", [False, True])
def test_streaming_and_its_moments_match_numpy_fft(shape, averaged):
    check_stream(noisy_species(shape, [7, 5, 3]), averaged)


def test_streaming_on_three_threads_over_several_tiles():
    check_stream(noisy_species([6], [41, 37], workers=3), averaged=True)
