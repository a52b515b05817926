"""Tells from its channel that a packet cannot decode, so that no time is spent on it.

The estimate of a snapshot's information is min(nt f(C / nt), sum(f(C[t]))). C is the capacity
log2 det(I + h'h / noise_var), C[t] that of stream t alone, and f turns a capacity into what the
constellation carries (Ungerboeck, 1982).
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import logsumexp

from turbomimo._core import native
from turbomimo._core.arrays import Flags, Floats
from turbomimo.codes import Code
from turbomimo.ofdm.demodulation import Demodulated
from turbomimo.ofdm.numerology import power
from turbomimo.ofdm.refinement import Refiner
from turbomimo.signals.bit_map import BitMap
from turbomimo.signals.modulation import Modulation

# Of n coded bits at rate R, no packet was seen to decode with less information than
# R (1 + (1 - R) (_GAP - _LUCK / sqrt(n))) in each.
_GAP, _LUCK = 0.2, 10.0
_EASY_GAP = 0.5  # from here on, most packets decode
_LONG = 6  # codewords
# Below this SNR over all antennas the tracker errs, and a retry may save what looked lost.
_TRACKABLE = 1.5
# Noise that only the pilots show may be an error of the estimate, so it is divided by this.
_DOUBT = 2.5
_TABLE_STEP = 0.125  # bits of capacity


class Prospects(NamedTuple):
    """What the channel says of each burst; all [bursts]."""

    hopeless: Flags  #: no receiver could decode it
    #: It is long, and so near the limit that it is lost if a sample of its codewords is.
    doubtful: Flags
    easy: Flags  #: it has information to spare


def judge(
    seen: Demodulated, code: Code, modulation: Modulation, maps: Sequence[BitMap], salvage: Flags
) -> Prospects:
    """Sorts bursts by how likely they are to decode.

    Args:
        seen: The bursts.
        code: Of all of them.
        modulation: Of all of them.
        maps: Of each.
        salvage: [bursts], true where a part of the packet is of use.
    """
    bursts, firsts = np.arange(len(maps)), seen.first[:-1]
    shares = _shares(seen, modulation, bursts, np.maximum.reduceat(seen.levels, firsts))
    code_rate = code.k / code.sent_length
    hopeless, doubtful = np.zeros((2, len(maps)), bool)
    easy = ~(shares < code_rate * (1 + (1 - code_rate) * _EASY_GAP))
    for burst in np.flatnonzero(~easy):
        bit_map, levels = maps[burst], seen.levels[firsts[burst] : seen.first[burst + 1]]
        sent = np.count_nonzero(bit_map.places >= 0)
        rate = min((bit_map.codewords * code.k - len(bit_map.shortened)) / sent, 1)
        share, steady = shares[burst], levels.min() == levels.max()
        if not steady:
            by_symbol = _shares(seen, modulation, np.full(len(levels), burst), levels)
            length = -(-len(levels) // bit_map.codewords)  # of a codeword, in symbols
            # Twice that length holds a whole codeword.
            worst = uniform_filter1d(by_symbol, 2 * length).min()
            parts_count = salvage[burst] or (worst < rate and Refiner(seen, burst).fading)
            share = by_symbol.max() if parts_count else worst
        bits = sent if steady and not salvage[burst] else sent / bit_map.codewords
        gap = (share / rate - 1) / max(1 - rate, 1e-3)
        hopeless[burst] = gap < _GAP - _LUCK / np.sqrt(bits)
        if steady and not salvage[burst] and gap < _EASY_GAP and bit_map.codewords >= _LONG:
            doubtful[burst] = power(seen.h[burst]).sum((1, 2)).mean() > _TRACKABLE
    return Prospects(hopeless, doubtful & ~hopeless, easy)


def _shares(
    seen: Demodulated, modulation: Modulation, bursts: np.ndarray, levels: Floats
) -> Floats:
    """The information in a coded bit of each of these bursts, at its level of noise."""
    h, error = seen.h, seen.error[bursts]
    if seen.field.alamouti:
        h = h.reshape(*h.shape[:2], -1, 1)
    # A retry may remove the estimate's error, and restore the power that smoothing took for it.
    noise_var = levels / (1 + error)
    noise_var = np.minimum(noise_var, np.maximum(noise_var / _DOUBT, 1))
    missed = error * (h.shape[2] / seen.field.streams) * seen.field.smooth
    return native.ofdm.information(h, bursts, noise_var, missed, _table(modulation), _TABLE_STEP)


@cache
def _table(modulation: Modulation) -> Floats:
    """f over the bits in a symbol, at each step of capacity, by Gauss-Hermite quadrature."""
    amplitudes = np.arange(1 - 2**modulation.bits_per_axis, 2**modulation.bits_per_axis, 2)
    snrs = 2 ** np.arange(0, modulation.bits + 5, _TABLE_STEP) - 1
    gaps = abs(modulation.unit) * (amplitudes[:, None] - amplitudes)
    gaps = np.sqrt(snrs)[:, None, None, None] * gaps[..., None]
    noise, weights = np.polynomial.hermite.hermgauss(24)
    lost = (logsumexp(-gaps * (gaps + 2 * noise), 2) @ weights).mean(1) / np.sqrt(np.pi)
    return (1 - lost / np.log(2) / modulation.bits_per_axis).astype(np.float32)
