"""The receivers by name, and the batching that they share."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from turbomimo._core import arguments
from turbomimo._core.options import Option, ReadOnly, declared, defaults
from turbomimo._core.settings import Configured
from turbomimo.codes import Code
from turbomimo.detectors import DETECTORS, register_detector
from turbomimo.receivers.cascade import Cascade
from turbomimo.receivers.received import Received
from turbomimo.receivers.turbo import Turbo
from turbomimo.signals.bit_map import BitMap
from turbomimo.signals.layout import Layout
from turbomimo.signals.modulation import Modulation
from turbomimo.signals.observation import Observation
from turbomimo.signals.packet_signals import packet_signals
from turbomimo.signals.packets import PacketObservation

# Enough frames at a time to fill the SIMD lanes in late iterations, and few enough for the cache.
_BITS_PER_CHUNK = 2**19
_FEWEST_FRAMES = 32


def receiver_names() -> tuple[str, ...]:
    """`cascade` and every detector, the registered ones included."""
    return ("cascade", *DETECTORS)


def declared_options(name: str) -> dict[str, Option]:
    """The options of a receiver, each with its type, default, range and help."""
    name = arguments.choice("receiver", name, receiver_names())
    return dict(declared(Cascade)) if name == "cascade" else Turbo.options(DETECTORS[name])


def receiver_options(name: str) -> dict[str, Any]:
    """The options of a receiver, with their defaults."""
    return defaults(declared_options(name))


class Receiver(Configured):
    """Detects and decodes LDPC-coded MIMO frames.

    Args:
        code: Anything that `Code.load` takes.
        name: One of `RECEIVERS`.
        iterations: The most turbo iterations; by default the receiver's own number.
        modulation: One of `MODULATIONS`.
        interleaver: The transmitter's seed, or None.
        threads: How many cores a large batch may use.
        **options: Any of `receiver_options(name)`. `decoder` may also be a `SoftDecoder`.

    Attributes:
        options: Every option's value, read-only. Assign to an attribute of its name to change one.
        stages: The names of the rows of `Received.trace`.
        quick_decoder: If the receiver first tries an MMSE filter, the decoder behind that.
    """

    def __init__(
        self,
        code: Code,
        name: str = "cascade",
        iterations: int | None = None,
        *,
        modulation: str | Modulation = "qpsk",
        interleaver: int | None = None,
        threads: int = 1,
        **options: Any,
    ) -> None:
        self.name = arguments.choice("receiver", name, receiver_names())
        self._layout = Layout(Code.load(code), modulation, interleaver)
        self.code = self._layout.code
        self.modulation, self.interleaver = self._layout.modulation, self._layout.interleaver
        self.threads = arguments.integer("threads", threads, 1, 1024)
        if iterations is not None:
            options["iterations"] = iterations
        self.options = ReadOnly(arguments.options(self.name, options, receiver_options(self.name)))
        self._source = DETECTORS.registered.get(self.name)
        self._method = (
            Cascade(self._layout, **self.options)
            if self.name == "cascade"
            else Turbo(DETECTORS[self.name], self._layout, **self.options)
        )
        vars(self).update(self.options, iterations=self._method.iterations)
        self.iterations: int
        self.stages = self._method.stages
        self.quick_decoder = self._method.quick_decoder

    def receive(
        self, y: ArrayLike, h: ArrayLike, noise_var: ArrayLike, trace: bool = False
    ) -> Received:
        """Receives y = H s + n. A frame that holds NaN or Inf fails, and no other is affected.

        Args:
            y: [frames, snapshots, nr].
            h: [frames, snapshots, nr, nt], or broadcastable to it.
            noise_var: The complex noise variance at a receive antenna: a scalar, [frames] or
                [frames, snapshots].
            trace: Keep the decisions after each stage.
        """
        signals = self._layout.signals(y, h, noise_var)
        edges = self._chunk_edges(len(signals), max(self.code.n, signals.mapper.slots))
        return self._in_chunks(lambda frames: Observation(signals[frames]), edges, trace)

    def receive_packets(
        self,
        maps: Sequence[BitMap],
        y: ArrayLike,
        h: ArrayLike,
        noise_var: ArrayLike,
        trace: bool = False,
    ) -> Received:
        """Receives packets whose codewords need not line up with snapshots.

        A packet is a whole number of *blocks* of equally many snapshots, such as OFDM symbols.

        Args:
            maps: For each packet, the codeword bit that each of its slots carries.
            y: [blocks, snapshots, nr], packet after packet.
            h: [packets or blocks or 1, snapshots or 1, nr, nt].
            noise_var: A scalar, [packets or blocks], or [packets or blocks, snapshots].
            trace: Keep the decisions after each stage.

        Returns:
            A row for each codeword, packet after packet.
        """
        signals = packet_signals(self._layout, maps, y, h, noise_var)
        firsts = signals.first_codewords
        edges = np.unique(firsts[firsts.searchsorted(self._chunk_edges(firsts[-1], self.code.n))])

        def observe(codewords: slice) -> Observation:
            first, last = firsts.searchsorted([codewords.start, codewords.stop])
            return PacketObservation(signals[first:last])

        return self._in_chunks(observe, edges.tolist(), trace)

    def distance(
        self, words: ArrayLike, y: ArrayLike, h: ArrayLike, noise_var: ArrayLike
    ) -> NDArray[np.float64]:
        """The sum of |y - H s|^2 / noise_var for each frame, which the ML codeword minimises.

        `words` is [frames, n]; the other arguments are those of `receive`.
        """
        signals = self._layout.signals(y, h, noise_var)
        return Observation(signals).distance(signals.mapper.map(words))

    def _in_chunks(
        self, observe: Callable[[slice], Observation], edges: list[int], trace: bool
    ) -> Received:
        def received(frames: slice) -> Received:
            observation = observe(frames)
            out = self._method.receive(observation, trace)
            out.gave_up[:] = observation.gave_up
            return out

        if len(edges) <= 2:
            return received(slice(0, edges[-1]))
        out = Received.blank(self.code, edges[-1], len(self.stages) if trace else 0)

        def fill(pair: tuple[int, int]) -> None:
            out.fill(slice(*pair), received(slice(*pair)))

        if self.threads == 1:
            list(map(fill, pairwise(edges)))
        else:
            with ThreadPoolExecutor(self.threads) as pool:
                list(pool.map(fill, pairwise(edges)))
        return out

    def _chunk_edges(self, frames: int, length: int) -> list[int]:
        usual = max(_BITS_PER_CHUNK // length, _FEWEST_FRAMES)
        edges = [0]
        while (left := frames - edges[-1]) > 0:
            size = usual
            if self.threads > 1:
                # Large chunks first, as threads queue for the GIL in each one's short late
                # iterations; small ones last, so that all finish together.
                least = max(min(usual // 4, -(-frames // self.threads)), _FEWEST_FRAMES)
                size = min(max(left // (2 * self.threads), least), 2 * usual)
            edges.append(edges[-1] + min(size, left))
        return edges

    def _is_setting(self, name: str) -> bool:
        return name in self.options or super()._is_setting(name)

    def __reduce__(self) -> tuple[Any, ...]:
        rebuild, _ = plain = super().__reduce__()
        return plain if self._source is None else (_with_own, (self.name, self._source, rebuild))


def _with_own(name: str, source: Any, rebuild: Callable[[], Receiver]) -> Receiver:
    """A pickled receiver brings its registered detector into the process that loads it."""
    register_detector(name, source)
    return rebuild()
