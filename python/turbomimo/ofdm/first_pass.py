"""The cheapest attempt at a packet, which is enough for most on a working link.

It keeps nothing for a second attempt, so its LLRs need never leave the cache. A packet that fails
its check after it goes to the receiver proper, as if it had not been tried.
"""

from collections.abc import Sequence

import numpy as np

from turbomimo._core import arguments
from turbomimo._core.arrays import Bits, Flags, Floats, Samples
from turbomimo._core.native import kernels
from turbomimo.decoders import Decoder
from turbomimo.signals.bit_map import BitMap
from turbomimo.signals.modulation import Modulation


class FirstPass:
    """The MMSE filter with max-log LLRs and then a decoder, in one call that needs no GIL.

    Results have a row for each codeword of all packets; those of packets not `chosen` are not set.

    Args:
        modulation: Of all the packets.
        maps: Of each.
        chosen: [packets].
        y: [symbols, carriers, nr], packet after packet.
        h: [packets or symbols, carriers, nr, nt].
        noise_var: [packets] or [symbols, 1].
    """

    def __init__(
        self,
        modulation: Modulation,
        maps: Sequence[BitMap],
        chosen: Flags,
        y: Samples,
        h: Samples,
        noise_var: Floats,
    ) -> None:
        n, per_symbol = max(each.n for each in maps), y.shape[1] * h.shape[3] * modulation.bits
        symbols = [each.slots // per_symbol for each in maps]
        packet = np.arange(len(maps), dtype=np.int32).repeat(symbols)
        noise = noise_var[packet] if noise_var.ndim == 1 else noise_var[:, 0]
        self._packets = kernels.Packets(
            kernels.Placement([each.native for each in maps], n, per_symbol),
            arguments.indices(chosen.repeat([each.codewords for each in maps])),
            y,
            h,
            None if len(h) == len(y) else packet,
            np.reciprocal(noise, dtype=np.float32),
            modulation.unit,
            modulation.axes,
            modulation.bits_per_axis,
        )

    def ldpc(self, decoder: Decoder, bits: Bits) -> Flags:
        """Writes an 8-bit decoder's `bits`, [codewords, k], and returns where parity holds."""
        positions = decoder.code.info_positions.astype(np.int32)
        return self._packets.decode_ldpc(*decoder.native, positions, bits)

    def viterbi(self, steps: np.ndarray, encoders: int) -> Bits:
        """The bits, [steps, encoders], of packets that are one codeword, [steps, encoders, 2].

        Each row of the result is flat, and is set only up to the packet's own `steps`.
        """
        return self._packets.decode_convolutional(steps.astype(np.int32), encoders)
