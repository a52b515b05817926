"""The convolutional code of 802.11: rate 1/2, constraint length 7, generators 133 and 171."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from turbomimo._core import arguments
from turbomimo._core.arrays import Bits, Flags, Floats, Indices
from turbomimo._core.native import kernels


def convolve(bits: ArrayLike) -> Bits:
    """Encodes bits [..., steps] to [..., 2 * steps], the output of 133 first in each pair.

    The encoder starts in state 0. To end there, let the last six bits be zeros.
    """
    shape = np.shape(bits)
    if not shape:
        raise ValueError("bits must have shape [..., steps], not a single value")
    steps, frames = shape[-1], int(np.prod(shape[:-1]))
    coded = kernels.convolve(arguments.bit_frames("bits", np.reshape(bits, (frames, steps)), steps))
    return coded.reshape(*shape[:-1], 2 * steps)


@dataclass(frozen=True, eq=False)
class Survivor:
    """What `Viterbi` returns. LLRs are log P(1)/P(0).

    `llr` and `extrinsic` are computed when first read, from the array that `decode` was given, so
    leave that unchanged until then.
    """

    bits: Bits  #: the likeliest input, tail included, [frames, steps]; zeros after a frame's end
    ok: Flags  #: the frame was usable: no NaN, and not all zeros. The code itself checks nothing
    _given: Floats = field(repr=False)
    _lengths: Indices = field(repr=False)
    _terminated: bool = field(repr=False)

    @property
    def iterations(self) -> Indices:
        """One for each frame."""
        return np.ones(len(self.ok), np.int32)

    @cached_property
    def codewords(self) -> Bits:
        """`bits` encoded again, [frames, 2 * steps]."""
        return convolve(self.bits)

    @cached_property
    def extrinsic(self) -> Floats:
        """What the other coded bits say of each, [frames, 2 * steps]; zero after a frame's end.

        By the max-log form of Bahl, Cocke, Jelinek and Raviv's algorithm (1974): the score of the
        best path on which the bit is 1, less that of the best on which it is 0, less its own LLR.
        """
        return kernels.max_log_bcjr(self._given, self._lengths, self._terminated)

    @cached_property
    def llr(self) -> Floats:
        """The posterior of the coded bits, [frames, 2 * steps]; zero for a frame that is not ok."""
        posterior = self._given.clip(-kernels.LLR_LIMIT, kernels.LLR_LIMIT) + self.extrinsic
        posterior[~self.ok] = 0
        return np.where(np.isnan(posterior), np.float32(0), posterior)


@dataclass(frozen=True)
class Viterbi:
    """Finds the input whose coded bits c have the greatest sum of c * LLR (Viterbi, 1967).

    The 64 states lie across the SIMD lanes, so a lone frame is as fast as one in a batch. LLRs may
    have any scale below 10,000: a frame's are rounded to 1/64 of their mean size, and limited to 16
    times that mean. Larger ones mark known bits, and do not count towards the mean.

    Args:
        terminated: Each frame ends in state 0, after six zeros. If not, the best end state wins.
    """

    terminated: bool = True

    def __post_init__(self) -> None:
        arguments.flag("terminated", self.terminated)

    def decode(self, llr: ArrayLike, lengths: ArrayLike | None = None) -> Survivor:
        """Decodes LLRs [frames, 2 * steps], where positive means 1 and a punctured bit is 0.

        `lengths` [frames] gives the steps of each frame, tail included; by default all of them.
        """
        shape = np.shape(llr)
        if len(shape) != 2 or shape[1] % 2:
            raise ValueError(
                f"llr must have shape [frames, 2 * steps], not {list(shape)}; "
                "give punctured bits a zero"
            )
        given = arguments.llr_frames("llr", llr, shape[1])
        steps = _lengths(lengths, shape[0], shape[1] // 2)
        bits, ok = kernels.viterbi(given, steps, self.terminated)
        return Survivor(bits, ok, given, steps, self.terminated)


def _lengths(lengths: ArrayLike | None, frames: int, steps: int) -> Indices:
    if lengths is None:
        return np.full(frames, steps, np.int32)
    array = np.asarray(lengths)
    whole = array.shape == (frames,) and (array.dtype.kind in "iu" or not frames)
    if not whole or array.min(initial=0) < 0 or array.max(initial=0) > steps:
        raise ValueError(f"lengths must be {frames} whole numbers from 0 to {steps}, one per frame")
    return array.astype(np.int32)
