import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from turbomimo.codes import Code


@pytest.mark.parametrize(
    ("name", "fingerprint"),
    [("regular-256-128", "7e873527846c69da"), ("regular-1024-512", "910936a4802cb8cd")],
)
def test_regular_codes_never_change(name, fingerprint):
    code = Code.load(name)
    assert code.fingerprint[:16] == fingerprint
    assert set(code.parity_check.getnnz(axis=0)) == {3}
    assert set(code.parity_check.getnnz(axis=1)) == {6}
    assert (code.rank, code.girth) == (code.m, 8)


def test_long_and_irregular_constructions_never_change():
    assert Code.peg(6000, 3000, [2, 3, 3, 7] * 1500, seed=5).fingerprint[:16] == "34d2fa94cfecdee2"


def lightest_codeword(code, rng, trials):
    """Lee and Brickell's search: words with one or two ones in a random information set."""
    lightest = code.n
    for _ in range(trials):
        shuffled = Code(code.parity_check[:, rng.permutation(code.n)])
        generator = shuffled.encode(np.eye(code.k, dtype=np.uint8)).astype(np.float32)
        weights = generator.sum(axis=1)
        pairs = weights + weights[:, None] - 2 * generator @ generator.T
        lightest = min(lightest, weights.min(), pairs[pairs > 0].min())
    return lightest


def test_a_search_finds_no_light_codeword(rng):
    assert lightest_codeword(Code.peg(256, 128, seed=226), rng, 100) == 8  # it can find them
    assert lightest_codeword(Code.load("regular-256-128"), rng, 300) >= 14
    assert lightest_codeword(Code.load("regular-1024-512"), rng, 20) > 60


@given(st.integers(150, 500), st.floats(0.1, 0.7), st.integers(0, 2**32 - 1), st.booleans())
def test_construction_keeps_its_promises(n, rate, seed, irregular):
    k = int(n * rate)
    weights = np.resize([2, 3, 3, 4] if irregular else [3], n)
    code = Code.peg(n, k, weights, seed)
    matrix = code.parity_check
    assert (code.m, code.rank) == (n - k, n - k)
    assert np.array_equal(code.info_positions, np.arange(k))
    assert sorted(matrix.getnnz(axis=0)) == sorted(weights)
    assert np.ptp(matrix.getnnz(axis=1)) <= 1
    assert np.triu((matrix @ matrix.T).toarray(), 1).max() == 1
    assert code != Code.peg(n, k, weights, seed ^ 1)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((100, 100), "k must be"),
        ((10**9, 100), "n must be"),
        ((100, 50, 4), "odd column weight"),
        ((100, 90), "too few"),
        ((26, 13), "found no"),
        ((100, 50, [3, 3]), "one number or 100"),
        ((100, 50, 2.5), "whole number"),
    ],
)
def test_an_impossible_request_gets_the_cause(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        Code.peg(*arguments)


def girth_by_counting_walks(matrix):
    """The shortest closed walk that never turns back, from the non-backtracking matrix."""
    rows, columns = np.nonzero(matrix)
    other = ~np.eye(len(rows), dtype=bool)
    step = ((rows == rows[:, None]) & other) @ ((columns == columns[:, None]) & other)
    walks = step
    for checks in range(1, len(matrix) + 1):
        if walks.trace():
            return 2 * checks
        walks = walks @ step
    return None


@settings(max_examples=200)
@given(st.integers(2, 25), st.integers(1, 6), st.integers(0, 2**32 - 1))
def test_girth(m, extra, seed):
    rng = np.random.default_rng(seed)
    matrix = np.zeros((m, m + extra), np.uint8)
    for column in matrix.T:
        column[rng.choice(m, rng.choice([1, 2, 2, 2, 2, 3]))] = 1
    assert Code(matrix).girth == girth_by_counting_walks(matrix)
