"""Decodes frames of the convolutional code (BCC): soft detection, then Viterbi's algorithm.

A frame of several streams whose FCS fails goes round again, with the code's max-log extrinsic LLRs
as the detector's priors.
"""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from turbomimo._core import arguments
from turbomimo._core.arrays import Bits, Flags, Floats, Samples
from turbomimo.decoders.viterbi import Survivor, Viterbi
from turbomimo.detectors import DETECTORS, Detector, detector
from turbomimo.ofdm import CERTAIN, Demodulated, Effort, FirstPass, decode_with_retries
from turbomimo.receivers import evidence, receiver_names, receiver_options
from turbomimo.signals.bit_map import BitMap
from turbomimo.wifi.header import Header

_CLIP = 20
_ITERATIONS = 4
_VITERBI = Viterbi()


class ConvolutionalDecoder:
    """Decodes demodulated payloads. Several threads may use one at once.

    A receiver that is a detector of single snapshots lends that detector and its iterations. The
    others need an LDPC code, so a linear filter and then layer enumeration take their place.

    Args:
        receiver: One of `turbomimo.RECEIVERS`.
        options: Its options, already checked.
    """

    def __init__(self, receiver: str, options: dict[str, Any]) -> None:
        self._name = arguments.choice("receiver", receiver, receiver_names())
        given = arguments.options(self._name, options, receiver_options(self._name))
        kind = DETECTORS.get(self._name)
        self._lent = kind is not None and kind.by_snapshot
        if kind and self._lent:
            self._options = {name: given[name] for name in kind.options()}
            self._iterations = 1 if kind.one_pass else int(given["iterations"])
        else:
            self._iterations = min(int(options.get("iterations", _ITERATIONS)), _ITERATIONS)
        self._detector = cache(self._make_detector)

    def _make_detector(self, modulation: str, streams: int) -> Detector:
        if self._lent:
            return detector(self._name, None, modulation=modulation, **self._options)
        return detector("mmse" if streams == 1 else "lord", None, modulation=modulation, clip=_CLIP)

    def decode(
        self,
        headers: Sequence[Header],
        seen: Demodulated,
        maps: Sequence[BitMap],
        accept: Callable[[int, Bits], bool],
        effort: Effort,
        retries: int,
    ) -> tuple[list[int], list[int]]:
        """Decodes frames of one mode. Returns the iterations and the retries that each took.

        `accept` takes a frame's index and its scrambled bits, and says whether they are right.
        """
        mode = headers[0].mode
        full = self._detector(mode.modulation.name, mode.streams)
        turns = self._iterations if mode.streams > 1 and effort is Effort.FULL else 1
        batch = _Batch(headers, maps, accept)
        attempt = partial(batch.attempt, not self._lent, full, turns, retries > 0)
        return batch.spent, decode_with_retries(seen, mode.modulation, attempt, retries)


class _Batch:
    """Frames that are decoded together."""

    def __init__(
        self, headers: Sequence[Header], maps: Sequence[BitMap], accept: Callable[[int, Bits], bool]
    ) -> None:
        self._maps, self._accept = maps, accept
        self._mode = mode = headers[0].mode
        self._symbols = np.array([each.slots for each in maps]) // mode.coded_bits
        bits = np.minimum([each.payload_bits for each in headers], self._symbols * mode.data_bits)
        self._steps = bits // mode.encoders
        # A frame that is cut off is accepted at its first attempt, so that must be a good one.
        self._whole = self._symbols == [each.symbols for each in headers]
        self.spent = [0] * len(maps)

    def attempt(
        self,
        quick: bool,
        full: Detector,
        turns: int,
        soft: bool,
        frames: list[int],
        *inputs: np.ndarray,
    ) -> dict[int, Floats]:
        """From `frames` on, an `ofdm.retries.Attempt`. Only a first one, if `soft`, yields LLRs.

        A second retry needs bits that are certain, and this code vouches for none.
        """
        active, prior, first = np.array(frames), None, not any(self.spent)
        soft &= first
        if quick and first:
            failed = ~self._first_pass(*inputs)
            if not failed.any():
                return {}
            active, inputs = self._only(failed, active, inputs)
        for turn in range(1, turns + 1):
            llr = self._detect(full, active, inputs, prior)
            keep = ~self._decide(active, llr) & (soft or turn < turns)
            if keep.any():
                keep[keep] = self._promising(active[keep], llr[keep])
            if not keep.any():
                return {}
            active, inputs = self._only(keep, active, inputs)
            llr = llr[keep, : max(self._maps[frame].n for frame in active)]
            prior = extrinsic = self._merged(self._survivors(active, llr).extrinsic)
        posterior = (llr + extrinsic).clip(1 - CERTAIN, CERTAIN - 1)
        return {
            frame: self._maps[frame].to_slots(row[None, : self._maps[frame].n])[0]
            for frame, row in zip(active.tolist(), posterior, strict=True)
        }

    def _first_pass(self, y: Samples, h: Samples, noise_var: Floats) -> Flags:
        """Which frames a linear filter decodes. A failure does not count as an iteration."""
        mode, done = self._mode, self._whole.copy()
        first_pass = FirstPass(mode.modulation, self._maps, done, y, h, noise_var)
        bits, lengths = first_pass.viterbi(self._steps, mode.encoders), self._steps * mode.encoders
        for frame in np.flatnonzero(done).tolist():
            done[frame] = self._accept(frame, bits[frame, : lengths[frame]])
        self.spent[:] = done.astype(int).tolist()
        return done

    def _detect(
        self,
        chosen: Detector,
        frames: np.ndarray,
        inputs: Sequence[np.ndarray],
        prior: Floats | None = None,
    ) -> Floats:
        y, h, noise_var = inputs
        maps = [self._maps[frame] for frame in frames.tolist()]
        return chosen.detect_packets(maps, y, h, noise_var, prior)

    def _only(
        self, keep: np.ndarray, frames: np.ndarray, inputs: Sequence[np.ndarray]
    ) -> tuple[np.ndarray, tuple[np.ndarray, ...]]:
        """Some of the frames and their inputs, which have a row for each frame or each symbol."""
        rows = np.repeat(keep, self._symbols[frames])
        return frames[keep], tuple(
            each[rows if len(each) == len(rows) else keep] for each in inputs
        )

    def _decide(self, frames: np.ndarray, llr: Floats) -> np.ndarray:
        """Which frames are accepted."""
        bits = self._survivors(frames, llr).bits
        bits = bits.reshape(len(frames), self._mode.encoders, -1).swapaxes(1, 2)
        accepted = []
        for frame, row in zip(frames.tolist(), bits, strict=True):
            self.spent[frame] += 1
            accepted.append(self._accept(frame, row[: self._steps[frame]].reshape(-1)))
        return np.array(accepted)

    def _promising(self, frames: np.ndarray, llr: Floats) -> np.ndarray:
        """Which frames have more information in their LLRs than they have data bits."""
        return evidence.information(llr) > self._steps[frames] * self._mode.encoders

    def _survivors(self, frames: np.ndarray, llr: Floats) -> Survivor:
        encoders = self._mode.encoders
        apart = llr.reshape(len(frames), -1, encoders, 2).swapaxes(1, 2)
        steps = np.repeat(self._steps[frames], encoders)
        return _VITERBI.decode(apart.reshape(len(steps), -1), steps)

    def _merged(self, llr: Floats) -> Floats:
        """The encoders' rows as one for each frame."""
        apart = llr.reshape(-1, self._mode.encoders, llr.shape[1] // 2, 2)
        return apart.swapaxes(1, 2).reshape(len(apart), -1)
