import numpy as np
import pytest

from turbomimo.simulation import exit_chart, information


def capacity(sigma):
    """The fit to the J function by Brännström, Rasmussen and Grant."""
    return (1 - 2 ** (-0.3073 * sigma ** (2 * 0.8935))) ** 1.1064


@pytest.mark.parametrize("sigma", [0.3, 1, 2, 4, 7])
def test_j_function_matches_the_published_fit(sigma):
    assert information.gaussian_information(sigma) == pytest.approx(capacity(sigma), abs=2e-3)


@pytest.mark.parametrize("known", [0, 0.1, 0.5, 0.9, 1])
@pytest.mark.parametrize("scale", [0.1, 1, 10])
def test_histograms_measure_priors_whatever_their_scale(rng, known, scale):
    bits = rng.integers(0, 2, (400, 500), np.uint8)
    counts = information.histogram(scale * information.gaussian_prior(bits, known, rng), bits)
    assert information.histogram_information(counts) == pytest.approx(known, abs=0.006)


def test_on_awgn_the_detector_curve_is_flat_at_the_capacity():
    chart = exit_chart(detectors="mmse-pic", channel="awgn", snr=0, points=3, workers=1)
    assert chart.curve("mmse-pic", 0) == pytest.approx([capacity(2)] * 3, abs=0.01)


def test_the_decoder_curve_of_a_repetition_code_is_the_diagonal():
    pairs = np.kron(np.eye(50, dtype=int), [1, 1])
    chart = exit_chart(pairs, detectors="decoder", points=5, workers=1)
    assert chart.curve("decoder") == pytest.approx(chart.prior, abs=0.01)


def test_with_perfect_priors_the_full_list_reaches_the_matched_filter_bound(rng):
    chart = exit_chart(antennas="2x2", detectors="full-list", snr=2, points=2, workers=1)
    first, last = chart.curve("full-list", 2)
    sigma = np.sqrt(4 * rng.gamma(2, size=100_000) * 10**0.2 / 2)
    assert last == pytest.approx(capacity(sigma).mean(), abs=0.01)
    assert first < last - 0.05
