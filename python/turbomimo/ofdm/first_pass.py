"""The cheapest attempt at a packet, which is enough for most on a working link.

It keeps nothing for a second attempt, so its LLRs need never leave the cache. A packet that fails
its check after it goes to the receiver proper, as if it had not been tried.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from turbomimo._core import arguments
from turbomimo._core.arrays import Flags, Floats, Indices, Samples
from turbomimo._core.native import kernels
from turbomimo.signals.bit_map import BitMap
from turbomimo.signals.modulation import Modulation

_CLIP = 32
_LLRS_AT_A_TIME = 1 << 17


def linear_llrs(
    modulation: Modulation,
    maps: Sequence[BitMap],
    chosen: Flags,
    y: Samples,
    h: Samples,
    noise_var: Floats,
) -> Iterator[tuple[Indices, Floats]]:
    """The MMSE filter's max-log LLRs for the `chosen` packets, a few codewords at a time.

    Args:
        modulation: Of all the packets.
        maps: Of each.
        chosen: [packets].
        y: [symbols, carriers, nr], packet after packet.
        h: [packets or symbols, carriers, nr, nt].
        noise_var: [packets] or [symbols, 1].

    Yields:
        The numbers of some codewords, counted through all packets, and their LLRs, [numbers, n].
    """
    n, per_symbol = max(each.n for each in maps), y.shape[1] * h.shape[3] * modulation.bits
    placement = kernels.Placement([each.native for each in maps], n, per_symbol)
    rows = arguments.indices(chosen.repeat([each.codewords for each in maps]))
    packet = np.arange(len(maps), dtype=np.int32).repeat([m.slots // per_symbol for m in maps])
    weight = 1 / (noise_var[packet] if noise_var.ndim == 1 else noise_var[:, 0])
    signals = y, h, None if len(h) == len(y) else packet, weight.astype(np.float32)
    shape = modulation.unit, modulation.axes, modulation.bits_per_axis
    step = max(_LLRS_AT_A_TIME // n, 1)
    for first in range(0, len(rows), step):
        part = rows[first : first + step]
        yield part, kernels.filter_packets(placement, part, *signals, *shape, _CLIP)
