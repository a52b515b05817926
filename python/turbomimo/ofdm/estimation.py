"""The channel seen as echoes, and the noise as a covariance between antennas.

Responses are [bursts, links, carriers]. The links of a burst, one for each pair of antennas, are
taken to share a power-delay profile.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from turbomimo._core import native
from turbomimo._core.arrays import Floats, Samples
from turbomimo.ofdm.numerology import Numerology

_NEIGHBOURS: int = native.ofdm.NEIGHBOURS  # subcarriers from which a gap is filled
_USUAL_SPREAD = 0.3  # of the echoes, in FFT lengths


def whiten(repeated: Samples) -> tuple[Samples, Floats]:
    """Matrices W that give the noise unit variance on each antenna, and none between them.

    W is the inverse Cholesky factor of the covariance. It is diagonal unless Bartlett's test shows
    that the antennas' noise is correlated, so white noise loses nothing to the estimate.

    Args:
        repeated: [bursts, repeats, antennas, values]. The noise is what differs between repeats,
            or all of it if there is only one.

    Returns:
        W, [bursts, antennas, antennas], and -log det of the correlation matrix, [bursts], which is
        zero where W is diagonal.
    """
    return native.ofdm.whiteners(repeated)


def pulse_weights(powers: Floats) -> Floats:
    """The inverse noise variance of [bursts, symbols] that should be equally strong.

    It is 1, except where the power shows that a pulse has hit the symbol.
    """
    return native.ofdm.pulse_weights(powers)


def mix(matrices: Samples, spectra: Samples) -> Samples:
    """Multiplies the antennas of [bursts, symbols, antennas, values] by each burst's matrix."""
    return native.ofdm.mix(matrices, spectra)


def window_shift(numerology: Numerology, response: Samples) -> np.ndarray:
    """[bursts]: how much later the window should lie for the echoes to fit the cyclic prefix.

    An echo is what the links' delay profile holds above twice its median.
    """
    return timing(numerology).shifts(response)


def denoise(
    numerology: Numerology,
    response: Samples,
    noise_var: np.ndarray,
    carriers: np.ndarray | None = None,
) -> tuple[Samples, np.ndarray]:
    """The Wiener estimate R (R + noise_var I)^-1 response (Edfors et al., 1998).

    R is the channel's correlation between subcarriers under the burst's own delay profile.

    Args:
        numerology: Of the response.
        response: [bursts, links, measured].
        noise_var: [bursts], the error variance of `response`.
        carriers: The measured subcarriers, then any to interpolate; by default the numerology's.

    Returns:
        The estimate, [bursts, links, carriers], and its error variance, [bursts].
    """
    carriers = numerology.carriers if carriers is None else carriers
    plan = smoothing(numerology, tuple(carriers.tolist()), response.shape[-1])
    return plan.smooth(response, noise_var)


@lru_cache(maxsize=64)
def timing(numerology: Numerology) -> Any:
    """The kernels' tables for `window_shift`: a taper over the carriers, and each echo's cost."""
    carriers, length = numerology.carriers, numerology.fft_length
    from_middle = carriers - (carriers[0] + carriers[-1]) / 2
    taper = np.cos(np.pi * from_middle / (1.23 * (carriers[-1] - carriers[0])))
    distance = _from_centre(numerology, np.arange(length))
    # The samples by which the echo misses the prefix, and a slight pull to its middle.
    costs = np.clip(distance - numerology.prefix // 2, 0, length / 8) + 0.032 / length * distance**2
    return native.ofdm.Timing(carriers.tolist(), taper.tolist(), costs.tolist())


@lru_cache(maxsize=64)
def smoothing(numerology: Numerology, carriers: tuple[int, ...], measured: int) -> Any:
    """The kernels' tables for `denoise`, where the first so many carriers are `measured`."""
    # An echo far outside the cyclic prefix needs more evidence to be believed.
    distance = _from_centre(numerology, np.arange(2 * numerology.fft_length) / 2)
    doubt = np.where(distance <= numerology.fft_length * 14 / 64, 1.5, 4.5)
    tables = *_band(numerology, carriers[:measured]), doubt
    return native.ofdm.Smoothing(measured, carriers, *(each.ravel().tolist() for each in tables))


def _from_centre(numerology: Numerology, delays: np.ndarray) -> np.ndarray:
    """Distance from the middle of the cyclic prefix."""
    length = numerology.fft_length
    return abs((delays - numerology.prefix // 2 + length / 2) % length - length / 2)


def _band(numerology: Numerology, carriers: tuple[int, ...]) -> tuple[np.ndarray, ...]:
    """The carriers and then the gaps between them, a taper over those, and how to fill each gap.

    The last two are the columns of the gap's nearest carriers, and their Wiener weights.
    """

    def correlation(spacing: np.ndarray) -> np.ndarray:
        centre = numerology.prefix / 2 / numerology.fft_length
        return np.sinc(_USUAL_SPREAD * spacing) * np.exp(2j * np.pi * centre * spacing)

    known, lowest = np.array(carriers), min(carriers)
    gaps = np.setdiff1d(np.arange(lowest, known.max()), known)
    near = np.argsort(abs(gaps[:, None] - known), 1, kind="stable")[:, :_NEIGHBOURS]
    between = correlation(known[near][:, :, None] - known[near][:, None])
    towards = correlation(known[near] - gaps[:, None])[..., None]
    weights = np.linalg.solve(between + 1e-4 * np.eye(_NEIGHBOURS), towards)[..., 0]
    band = np.concatenate([known, gaps])
    taper = np.kaiser(len(band) + 2, 6)[1 + band - lowest]
    taper /= np.sqrt(np.mean(taper**2))
    return band, taper, near, weights
