"""The codewords of a batch of packets. Any attempt but the first takes only those that failed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from turbomimo._core.arrays import Bits, Flags, Floats
from turbomimo.ofdm.demodulation import Demodulated
from turbomimo.ofdm.first_pass import FirstPass
from turbomimo.ofdm.prospects import Prospects
from turbomimo.ofdm.retries import CERTAIN
from turbomimo.receivers import Received, Receiver, Status
from turbomimo.signals.bit_map import BitMap

# A search is slow, and saves a packet only if it finds every missing codeword. So it is kept for
# packets that lack one codeword, or no more than this many coded bits.
_SEARCH_BITS = 4096
_SAMPLE = 3  # codewords of a doubtful packet

Accept = Callable[[int, Bits], bool]


@dataclass
class Work:
    """What each packet of a batch took."""

    iterations: list[int]  #: turbo iterations of its slowest codeword, over all attempts
    mean_iterations: list[float]
    rescued: list[int]  #: codewords that a search found
    retries: list[int]  #: further channel estimates


class _Failed:
    """A packet that the first attempt left unfinished."""

    def __init__(self, bit_map: BitMap, llr: Floats) -> None:
        self.bit_map, self.llr = bit_map, llr
        self.missing = np.arange(bit_map.codewords)  # the codewords to decode next
        self.promising = True  # none of them was given up
        self.inputs: tuple[np.ndarray, ...] = ()  # y, h and noise_var of its last attempt

    def remainder(self) -> tuple[BitMap, np.ndarray]:
        """The map of the missing codewords alone, and the symbols that it covers."""
        whole, n = self.bit_map, self.bit_map.n
        numbers = np.full(whole.codewords + 1, -1)  # the last stands for slots without a codeword
        numbers[self.missing] = np.arange(len(self.missing))

        def renumbered(places: np.ndarray) -> np.ndarray:
            number = numbers[places // n]
            return np.where(number >= 0, number * n + places % n, BitMap.FREE)

        places = np.where(whole.places < 0, whole.places, renumbered(whole.places))
        places = places.reshape(len(self.inputs[0]), -1)
        symbols = np.flatnonzero(places.max(1) >= 0)
        shortened = renumbered(whole.shortened)
        shortened, count = shortened[shortened >= 0], len(self.missing)
        rest = BitMap(n, places[symbols], count, shortened=shortened, inverted=whole.inverted)
        return rest, symbols


class Batch:
    """The codewords of several packets, which are decoded together to fill the SIMD lanes.

    Args:
        receiver: For `attempt`.
        seen: The packets.
        maps: Of each.
        accept: See `PayloadDecoder.decode`.
        prospects: Of the packets. Those that get no attempt have zeros for their bits.
    """

    def __init__(
        self,
        receiver: Receiver,
        seen: Demodulated,
        maps: Sequence[BitMap],
        accept: Accept,
        prospects: Prospects,
    ) -> None:
        self._receiver, self._maps, self._accept = receiver, maps, accept
        self._skipped, self._easy = prospects.hopeless.copy(), prospects.easy
        self._doubtful = np.flatnonzero(prospects.doubtful).tolist()
        self._symbols: list[int] = np.diff(seen.first).tolist()
        self._edges: list[int] = np.cumsum([0] + [each.codewords for each in maps]).tolist()
        self._failed: dict[int, _Failed] = {}

    def attempt(self, packets: list[int], *inputs: np.ndarray) -> dict[int, Floats]:
        """A `retries.Attempt`."""
        if self._failed:
            self._keep(packets, packets, inputs)
            self._decode_missing(self._receiver, packets)
        else:
            if self._doubtful:
                self._sample(packets, inputs)
            self._decode_all(*inputs)
            self._keep(packets, list(self._failed), inputs)
        unfinished = ((p, self._failed[p]) for p in packets if p in self._failed)
        return {p: failed.bit_map.to_slots(failed.llr)[0] for p, failed in unfinished}

    def search(self, receiver: Receiver) -> None:
        """The last attempt, for packets that lack few codewords."""
        most = max(_SEARCH_BITS // receiver.code.n, 1)
        few = [p for p, f in self._failed.items() if f.promising and len(f.missing) <= most]
        if few := [p for p in few if not self._status[self._rows(p)].all()]:
            self._decode_missing(receiver, few)

    def work(self, retries: list[int]) -> Work:
        """What each packet took, given its retries."""
        firsts = self._edges[:-1]
        return Work(
            np.maximum.reduceat(self._iterations, firsts).tolist(),
            (np.add.reduceat(self._iterations, firsts) / np.diff(self._edges)).tolist(),
            np.add.reduceat(self._status == Status.RESCUED, firsts, dtype=int).tolist(),
            retries,
        )

    def _rows(self, packet: int) -> slice:
        return slice(self._edges[packet], self._edges[packet + 1])

    def _keep(self, given: list[int], kept: list[int], inputs: Sequence[np.ndarray]) -> None:
        """Stores views of some packets' inputs, each with a row for each symbol."""
        ends = np.cumsum([self._symbols[p] for p in given]) if kept else np.zeros(0, int)
        for packet in kept:
            index, symbols = given.index(packet), self._symbols[packet]
            rows = slice(ends[index] - symbols, ends[index])
            y, h, noise = (x[rows] if len(x) == ends[-1] else x[index, None] for x in inputs)
            h = np.broadcast_to(h, (symbols, *h.shape[1:]))
            noise = np.broadcast_to(noise.reshape(len(noise), -1), y.shape[:2])
            self._failed[packet].inputs = y, h, noise

    def _sample(self, packets: list[int], inputs: Sequence[np.ndarray]) -> None:
        for packet in self._doubtful:
            self._failed[packet] = failed = _Failed(self._maps[packet], np.zeros(0, np.float32))
            failed.missing = failed.missing[1 :: len(failed.missing) // _SAMPLE][:_SAMPLE]
        self._keep(packets, self._doubtful, inputs)
        out = self._receive_missing(self._receiver, self._doubtful)
        self._skipped[self._doubtful] = ~out.ok.reshape(-1, _SAMPLE).any(1)
        self._failed.clear()

    def _decode_all(self, y: np.ndarray, h: np.ndarray, noise_var: np.ndarray) -> None:
        total = self._edges[-1]
        self._bits = np.zeros((total, self._receiver.code.k), np.uint8)
        self._status, self._iterations = np.zeros(total, np.uint8), np.zeros(total, int)
        for packet in np.flatnonzero(self._skipped).tolist():
            self._accept(packet, self._bits[self._rows(packet)])
        left = ~self._skipped & ~self._first_pass(y, h, noise_var)
        if not (packets := np.flatnonzero(left).tolist()):
            return
        rows: np.ndarray | slice = slice(None)
        if len(packets) < len(self._maps):
            symbols = np.repeat(left, self._symbols)
            rows = np.repeat(left, np.diff(self._edges))
            y, h, noise_var = (
                x[symbols if len(x) == len(y) else packets] for x in (y, h, noise_var)
            )
        out = self._receiver.receive_packets([self._maps[p] for p in packets], y, h, noise_var)
        self._store(rows, out, slice(None))
        part = slice(0, 0)
        for packet in packets:
            bit_map = self._maps[packet]
            part = slice(part.stop, part.stop + bit_map.codewords)
            if not self._accept(packet, self._bits[self._rows(packet)]):
                self._failed[packet] = _Failed(bit_map, np.empty_like(out.llr[part]))
                self._note_failure(packet, out, part)

    def _first_pass(self, y: np.ndarray, h: np.ndarray, noise_var: np.ndarray) -> Flags:
        """Runs the receiver's cheapest stage on the easy packets. Returns which are accepted."""
        decoder, (nr, nt) = self._receiver.quick_decoder, h.shape[2:]
        if decoder is None or nt > nr or not self._easy.any():
            return np.zeros_like(self._easy)
        first_pass = FirstPass(self._receiver.modulation, self._maps, self._easy, y, h, noise_var)
        ok = first_pass.ldpc(decoder, self._bits)
        done = np.logical_and.reduceat(ok, self._edges[:-1])
        for packet in np.flatnonzero(done).tolist():
            done[packet] = self._accept(packet, self._bits[self._rows(packet)])
        decoded_rows = done.repeat(np.diff(self._edges))
        self._status[decoded_rows], self._iterations[decoded_rows] = Status.CONVERGED, 1
        return done

    def _store(self, rows: np.ndarray | slice, out: Received, part: slice) -> None:
        self._bits[rows], self._status[rows] = out.bits[part], out.status[part]
        self._iterations[rows] += out.iterations[part]

    def _receive_missing(self, receiver: Receiver, packets: list[int]) -> Received:
        maps, parts = [], []
        for packet in packets:
            bit_map, symbols = self._failed[packet].remainder()
            maps.append(bit_map)
            parts.append([each[symbols] for each in self._failed[packet].inputs])
        y, h, noise_var = map(np.concatenate, zip(*parts, strict=True))
        return receiver.receive_packets(maps, y, h, noise_var)

    def _decode_missing(self, receiver: Receiver, packets: list[int]) -> None:
        out, part = self._receive_missing(receiver, packets), slice(0, 0)
        for packet in packets:
            rows = self._edges[packet] + self._failed[packet].missing
            part = slice(part.stop, part.stop + len(rows))
            self._store(rows, out, part)
            if self._accept(packet, self._bits[self._rows(packet)]):
                del self._failed[packet]
            else:
                self._note_failure(packet, out, part)

    def _note_failure(self, packet: int, out: Received, part: slice) -> None:
        failed, ok = self._failed[packet], out.ok[part]
        given_up = ~ok & (out.iterations[part] < min(self._receiver.iterations, 2))
        soft = np.clip(out.llr[part], 1 - CERTAIN, CERTAIN - 1) * ~given_up[:, None]
        certain = out.codewords[part] * np.float32(2 * CERTAIN) - np.float32(CERTAIN)
        failed.llr[failed.missing] = np.where(ok[:, None], certain, soft)
        failed.promising = not given_up.any()
        failed.missing = np.flatnonzero(self._status[self._rows(packet)] == Status.FAILED)
        if not len(failed.missing):  # every codeword is valid, so any may be the wrong one
            failed.missing = np.arange(failed.bit_map.codewords)
            np.clip(failed.llr, 1 - CERTAIN, CERTAIN - 1, out=failed.llr)
