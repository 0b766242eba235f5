"""Spectral advection against NumPy's FFT."""

import pytest
from passes import check_stream, noisy_species

SIZES = [[n] for n in (1, 2, 3, 4, 5, 6, 7, 8, 9, 12, 25, 49, 60, 64, 77, 96, 101, 256)]


@pytest.mark.parametrize("shape", [*SIZES, [4, 6], [7, 1], [1, 5], [3, 4, 5], [6, 2, 3], [5, 5, 5]], ids=str)
@pytest.mark.parametrize("averaged", [False, True])
def test_streaming_and_its_moments_match_numpy_fft(shape, averaged):
    check_stream(noisy_species(shape, [7, 5, 3]), averaged)


@pytest.mark.parametrize(
    "shape",
    [[257], [258], [315], [514], [2560], [32, 32], [18, 35], [300, 2], [3, 210], [7, 8, 9], [14, 16, 14]],
    ids=str,
)
@pytest.mark.parametrize("averaged", [False, True])
def test_a_wide_box_is_transformed_in_two_stages(shape, averaged):
    check_stream(noisy_species(shape, [4, 3, 3]), averaged)


@pytest.mark.parametrize("shape", [[6], [20, 15]], ids=str)
def test_streaming_on_three_threads_over_several_tiles(shape):
    check_stream(noisy_species(shape, [41, 37], workers=3), averaged=True)
