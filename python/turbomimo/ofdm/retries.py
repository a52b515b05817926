"""The loop that decodes payloads, and estimates the channel again for those that fail."""

from collections.abc import Callable

import numpy as np

from turbomimo._core.arrays import Floats, Samples
from turbomimo.ofdm import alamouti
from turbomimo.ofdm.demodulation import Demodulated
from turbomimo.ofdm.refinement import Estimate, Refiner
from turbomimo.signals.modulation import Modulation

#: The size of a decoded bit's LLR. Any other must be smaller.
CERTAIN = 30.0
# A retry walks along a fading channel a few codewords at a time, for up to so many steps.
_STEPS_PER_RETRY = 8

#: Decodes some bursts of a batch: (bursts, y, h, noise_var), the last three as
#: `Receiver.receive_packets` takes them. Returns, for each burst that failed, the LLRs of its
#: slots: `CERTAIN` in size where decoded, and zero where decoding was given up.
Attempt = Callable[[list[int], Samples, Samples, Floats], dict[int, Floats]]


def decode_with_retries(
    seen: Demodulated, modulation: str | Modulation, attempt: Attempt, retries: int
) -> list[int]:
    """Attempts all bursts, then those that failed, again while they gain decoded bits.

    Returns:
        How often each burst's channel was estimated again.
    """
    bursts, symbols = list(range(len(seen.error))), np.diff(seen.first)
    y, h, noise_var = seen.y, seen.h, seen.noise_var
    if seen.field.alamouti:
        y, h, noise_var = _one_stream(y, h.repeat(symbols, 0), seen.levels[:, None])
    failed = attempt(bursts, y, h, noise_var)
    estimates = [0] * len(bursts)
    pending = {b: _Retry(seen, b, Modulation.named(modulation), retries) for b in failed if retries}
    while pending:
        fresh = {b: new for b, llr in failed.items() if (new := pending[b].estimate(llr))}
        if not fresh:
            break
        for burst in fresh:
            estimates[burst] += 1
        y, h, noise_var = map(np.concatenate, zip(*fresh.values(), strict=True))
        if seen.field.alamouti:
            y, h, noise_var = _one_stream(y, h, noise_var)
        failed = attempt(list(fresh), y, h, noise_var)
    return estimates


def _one_stream(y: Samples, h: Samples, noise_var: Floats) -> Estimate:
    return *alamouti.combine(y, h), (noise_var + noise_var[np.arange(len(y)) ^ 1]) / 2


class _Retry:
    """Decides whether one burst is worth another estimate, and of which kind."""

    def __init__(self, seen: Demodulated, burst: int, modulation: Modulation, retries: int) -> None:
        self._refiner, self._modulation = Refiner(seen, burst), modulation
        self._alamouti = seen.field.alamouti
        self._grid = (seen.first[burst + 1] - seen.first[burst], seen.y.shape[1], -1)
        self._steps_left, self._decoded = retries * _STEPS_PER_RETRY, -1

    def estimate(self, llr: Floats) -> Estimate | None:
        # NumPy is slow along a short last axis, so the bits come first.
        sizes = np.abs(np.moveaxis(llr.reshape(self._grid), 2, 0), order="C")
        known, usable = sizes.min(0) >= CERTAIN, sizes.max(0) > 0
        decoded = np.count_nonzero(known)
        walk = self._refiner.fading and decoded > known.shape[1]
        # If all that failed was given up, a better estimate of the same channel cannot help.
        promising = walk or np.count_nonzero(usable) - decoded > known.shape[1] // 4
        self._steps_left -= 1 if walk else _STEPS_PER_RETRY
        if self._steps_left < 0 or decoded <= self._decoded or not promising:
            return None
        self._decoded = decoded
        mean, variance = self._modulation.soft_symbols(llr.reshape(self._grid))
        if self._alamouti:
            mean, variance = alamouti.encode(mean), alamouti.encode_power(variance)
            other = np.arange(len(known)) ^ 1
            known, usable = known & known[other], usable & usable[other]
        if walk:
            return self._refiner.follow(mean, known)
        return self._refiner.expect(mean, variance, usable)
