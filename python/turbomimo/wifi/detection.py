"""Finds the legacy short training field (L-STF), whatever the gain, channel and carrier offset.

The field repeats every 16 samples, so the stream's correlation with itself at that lag is high
within it and low in the long training that follows. A tone or a DC offset shows no such fall.
"""

import numpy as np
from scipy import fft

from turbomimo._core import native
from turbomimo._core.arrays import Samples
from turbomimo.ofdm import correlation
from turbomimo.wifi.band import Band
from turbomimo.wifi.tones import FFT_LENGTH, SHORT_PERIOD, SYMBOL

_PERIODS = 9  # that have a successor within the field
_PEAK_RADIUS: int = native.ofdm.PEAK_RADIUS  # periods
#: HT and VHT have a second, shorter such field, which ends so many samples after the first.
SECOND_FIELD = 6 * SYMBOL
#: Samples at 20 MS/s before and after a start that decide whether it is found.
LOOK_BACK = SECOND_FIELD + (3 + _PEAK_RADIUS) * SHORT_PERIOD
LOOK_AHEAD = (2 * _PERIODS + 2 + _PEAK_RADIUS) * SHORT_PERIOD


def detect(samples: Samples, first: int, band: Band) -> tuple[np.ndarray, np.ndarray]:
    """Likely starts from `first` on, to about a period, and carrier offsets in subcarriers."""
    primary = samples[:, first:] if band.scale == 1 else _primary_channel(samples[:, first:], band)
    # Each period has its own scale, so that a loud frame does not hide the weak one behind it.
    alike = correlation(primary, 0, SHORT_PERIOD, SHORT_PERIOD)
    peaks, strengths, turns = native.ofdm.find_short_training(alike, len(samples))
    if not len(peaks):
        return peaks.astype(int), turns
    kept = ~_second_fields(peaks, strengths)
    starts = first + peaks[kept].astype(int) * SHORT_PERIOD * band.scale
    return starts, turns[kept] * (FFT_LENGTH / SHORT_PERIOD / (2 * np.pi))


def _second_fields(peaks: np.ndarray, strengths: np.ndarray) -> np.ndarray:
    """Which peaks are an HT-STF or a VHT-STF: weaker than a peak at the right distance before."""
    distance = SECOND_FIELD // SHORT_PERIOD
    earlier = np.searchsorted(peaks, peaks - distance - 3)
    return (peaks - peaks[earlier] >= distance - 3) & (strengths < 0.8 * strengths[earlier])


def _primary_channel(samples: Samples, band: Band) -> Samples:
    """The primary channel's 16 bins of each period, which correlate as its samples would."""
    period = SHORT_PERIOD * band.scale
    whole = samples[:, : samples.shape[1] // period * period]
    bins = fft.fft(whole.reshape(len(samples), -1, period))
    wanted = band.centre(20) * SHORT_PERIOD // FFT_LENGTH + np.arange(SHORT_PERIOD) - 8
    return bins.take(wanted, -1).reshape(len(samples), -1)
