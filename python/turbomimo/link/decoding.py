"""Runs a MIMO receiver on the payloads of bursts, and again on those that fail."""

from collections import defaultdict
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from turbomimo.arguments import Floats, Samples
from turbomimo.codes import Code
from turbomimo.link import layout
from turbomimo.link.demodulation import Demodulated, demodulate
from turbomimo.link.finder import Burst
from turbomimo.link.packet import Packet
from turbomimo.link.payload import PayloadFormat, checked_bytes
from turbomimo.link.refinement import refine
from turbomimo.receivers import Received, Receiver, Status

_CERTAIN = 30.0  # the LLR of a bit in a decoded codeword


class Payload:
    """The codewords of one burst on their way to a packet."""

    def __init__(self, form: PayloadFormat, packet: Packet, seen: Demodulated) -> None:
        self.form, self.packet, self.seen = form, packet, seen
        self.length = packet.length or 0
        count = form.codewords(self.length)
        self.rows = np.arange(count)  # the codewords to decode next
        self.bits = np.empty((count, form.code.k), np.uint8)
        self.llr = np.empty((count, form.code.n), np.float32)
        self.status = np.zeros(count, np.uint8)
        self.iterations = np.zeros(count, int)
        self.attempts = 0

    def frames(self) -> tuple[Samples, Samples, Floats]:
        """y, h and noise_var of the codewords to decode next."""
        seen, count, snapshots = self.seen, len(self.bits), self.form.mapper.snapshots
        y = seen.y.reshape(-1, seen.y.shape[-1])[: count * snapshots].reshape(count, snapshots, -1)
        if not self.attempts:
            carriers = _carriers(count, snapshots)
            noise_var = np.full(carriers.shape, seen.noise_var, np.float32)
            return y, seen.h.take(carriers, 0, mode="clip"), noise_var
        mean, variance = map(self.form.to_grid, self.form.mapper.soft_symbols(self.llr))
        h, noise_var = refine(seen.y, seen.h, mean, variance)
        places = self.rows[:, None] * snapshots + np.arange(snapshots)
        symbols, carriers = np.divmod(places, len(layout.DATA))
        return y[self.rows], h[symbols, carriers], noise_var[carriers]

    def take(self, out: Received, first: int) -> bool:
        """Takes this burst's results from a batch. True if another attempt might succeed."""
        part, packet = slice(first, first + len(self.rows)), self.packet
        self.bits[self.rows], self.status[self.rows] = out.bits[part], out.status[part]
        self.iterations[self.rows] += out.iterations[part]
        packet.data = checked_bytes(self.bits, self.length)
        packet.failure = None if packet.ok else "CRC failed"
        packet.iterations, packet.retries = int(self.iterations.max()), self.attempts
        packet.mean_iterations = int(self.iterations.sum()) / len(self.bits)
        packet.rescued = int(np.count_nonzero(self.status == Status.RESCUED))
        self.attempts += 1
        if packet.ok:
            return False
        certain = (2 * out.codewords[part].astype(np.float32) - 1) * _CERTAIN
        self.llr[self.rows] = np.where(out.ok[part, None], certain, out.llr[part])
        tried, self.rows = len(self.rows), self._suspects()
        return self.attempts == 1 or len(self.rows) < tried

    def _suspects(self) -> np.ndarray:
        """Codewords that failed; failing that, those a search found; failing that, all."""
        for status in (Status.FAILED, Status.RESCUED):
            if (self.status == status).any():
                return np.flatnonzero(self.status == status)
        return np.arange(len(self.status))


@lru_cache(maxsize=16)
def _carriers(codewords: int, snapshots: int) -> np.ndarray:
    return np.arange(codewords * snapshots).reshape(codewords, -1) % len(layout.DATA)


def decode_payloads(receiver: Receiver, payloads: list[Payload], retries: int) -> None:
    """Fills in each payload's packet. One call takes all codewords, to fill the SIMD lanes."""
    for _ in range(1 + retries):
        if not payloads:
            return
        frames = [payload.frames() for payload in payloads]
        out = receiver.receive(*map(np.concatenate, zip(*frames, strict=True)))
        firsts = np.cumsum([0] + [len(payload.rows) for payload in payloads]).tolist()
        payloads = [p for p, first in zip(payloads, firsts, strict=False) if p.take(out, first)]


class BurstDecoder:
    """Turns whole bursts into packets. Several threads may use one at once."""

    def __init__(self, make_receiver: Callable[[Code, str], Receiver], retries: int) -> None:
        self._receiver = lru_cache(maxsize=32)(make_receiver)
        self._retries = retries

    def decode(self, samples: Samples, bursts: list[Burst]) -> list[Packet]:
        shapes = defaultdict(list)
        for burst in bursts:
            if burst.format:
                shapes[burst.format, burst.packet.codewords or 0].append(burst)
        payloads = defaultdict(list)
        for (form, codewords), alike in shapes.items():
            acquired = [burst.acquired for burst in alike]
            demodulated = demodulate(samples, acquired, form.antennas, form.symbols(codewords))
            for burst, seen in zip(alike, demodulated, strict=True):
                packet = burst.packet
                packet.snr_db, packet.frequency_offset = seen.snr_db, seen.frequency
                packet.clock_offset_ppm, packet.channel = 1e6 * seen.clock_offset, seen.channel
                payloads[form].append(Payload(form, packet, seen))
        for form, batch in payloads.items():
            try:
                decode_payloads(self._receiver(form.code, form.modulation), batch, self._retries)
            except ValueError as refusal:
                # The sender chose the shape. One that this receiver refuses must not end the link.
                for payload in batch:
                    payload.packet.failure = str(refusal)
        return [burst.packet for burst in bursts]
