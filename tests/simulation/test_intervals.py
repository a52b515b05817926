import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binomtest

from turbomimo.simulation.counts import bit_rate, frame_rate


def rate_of(errors, length):
    return bit_rate(int(errors.sum()), int((errors**2).sum()), len(errors), length)


@pytest.mark.parametrize("errors", [0, 1, 37, 200])
def test_frame_interval_is_the_exact_binomial_one(errors):
    assert frame_rate(errors, 200)[1:] == pytest.approx(binomtest(errors, 200).proportion_ci())


@pytest.mark.parametrize("bursts", [5, 100])
def test_bit_interval_covers_the_truth_when_errors_come_in_bursts(rng, bursts):
    frames, length, trials = 2000, 128, 600
    truth = bursts / frames * 15.5 / length
    covered = covered_if_independent = 0
    for _ in range(trials):
        errors = (rng.random(frames) < bursts / frames) * rng.integers(1, 31, frames)
        rate, naive = rate_of(errors, length), frame_rate(errors.sum(), frames * length)
        covered += rate.low <= truth <= rate.high
        covered_if_independent += naive.low <= truth <= naive.high
    assert 0.93 < covered / trials < 0.995
    assert covered_if_independent / trials < 0.5


def test_bit_interval_is_binomial_when_bits_are_independent(rng):
    errors = rng.binomial(128, 0.05, 5000)
    rate, exact = rate_of(errors, 128), frame_rate(errors.sum(), 5000 * 128)
    assert rate.high - rate.low == pytest.approx(exact.high - exact.low, rel=0.05)


def test_without_errors_the_bit_interval_is_that_of_the_frames():
    assert bit_rate(0, 0, 1000, 128) == frame_rate(0, 1000)


@given(st.lists(st.integers(0, 16), min_size=1, max_size=8))
def test_bit_interval_holds_the_estimate(errors):
    rate = rate_of(np.array(errors), 16)
    assert 0 <= rate.low <= rate.value <= rate.high <= 1
    assert rate.low < rate.high
