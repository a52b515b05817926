"""Frames and direct NumPy formulas that share no code with the kernels."""

import itertools
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

import turbomimo as tm


class Frames(NamedTuple):
    words: np.ndarray
    y: np.ndarray
    h: np.ndarray
    noise_var: float

    @property
    def signals(self):
        return self.y, self.h, self.noise_var

    def errors(self, codewords):
        return (codewords != self.words).any(axis=-1)


@cache
def peg(n, k):
    return tm.Code.peg(n, k)


def gaussian(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def random_words(code, count, rng):
    return code.encode(rng.integers(0, 2, (count, code.k), np.uint8))


def rayleigh(code, count, snr_db, nt=4, nr=4, modulation="qpsk", interleaver=None, seed=0):
    rng = np.random.default_rng(seed)
    words = random_words(code, count, rng)
    symbols = tm.Mapper(code, nt, modulation, interleaver).map(words)
    h = gaussian(rng, *symbols.shape[:2], nr, nt)
    noise_var = nt / 10 ** (snr_db / 10)
    noise = np.sqrt(noise_var) * gaussian(rng, *symbols.shape[:2], nr)
    return Frames(words, np.einsum("fsrt,fst->fsr", h, symbols) + noise, h, noise_var)


def noisy_llr(words, sigma, rng):
    """Consistent Gaussian LLRs; BPSK over AWGN has sigma^2 = 8 Es/N0."""
    llr = (2.0 * words - 1) * sigma**2 / 2 + sigma * rng.standard_normal(words.shape)
    return llr.astype(np.float32)


def all_words(length):
    return np.array(list(itertools.product((0, 1), repeat=length)), np.uint8)


def candidate_scores(frames, modulation, prior):
    """All labels of a snapshot, and their log-posteriors [frames, snapshots, labels]."""
    modulation = tm.Modulation.named(modulation)
    labels = all_words(frames.h.shape[-1] * modulation.bits)
    residual = frames.y[..., None] - frames.h @ modulation.map(labels).T
    priors = prior.reshape(*frames.y.shape[:2], -1).astype(float)
    return labels, priors @ labels.T - (np.abs(residual) ** 2).sum(axis=2) / frames.noise_var


def marginals(labels, scores, exact=False):
    """The LLR of each bit from the labels' scores, flattened to one row a frame."""
    merge = logsumexp if exact else np.max
    llr = [
        merge(scores[..., bit == 1], axis=-1) - merge(scores[..., bit == 0], axis=-1)
        for bit in labels.T
    ]
    return np.stack(llr, axis=-1).reshape(len(scores), -1)


def assert_same_rate(errors, frames, other_rate, other_frames):
    """Two samples of one rate, within 3.5 standard errors."""
    pooled = (errors + other_rate * other_frames) / (frames + other_frames)
    spread = np.sqrt(pooled * (1 - pooled) * (1 / frames + 1 / other_frames))
    assert abs(errors / frames - other_rate) <= 3.5 * spread, (errors / frames, other_rate)
