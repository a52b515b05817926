"""Runs a MIMO receiver on LDPC-coded payloads."""

from collections.abc import Sequence
from enum import Enum
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from turbomimo._core import arguments
from turbomimo.codes import Code
from turbomimo.ofdm.codewords import Accept, Batch, Work
from turbomimo.ofdm.demodulation import Demodulated
from turbomimo.ofdm.prospects import judge
from turbomimo.ofdm.retries import decode_with_retries
from turbomimo.receivers import Receiver
from turbomimo.signals.bit_map import BitMap
from turbomimo.signals.mapper import Mapper
from turbomimo.signals.modulation import Modulation

_REDUCED_ITERATIONS = 3


class Effort(Enum):
    """How hard a batch is tried. Only a live receiver with a backlog goes below `FULL`."""

    FULL = "full"
    REDUCED = "reduced"  #: few iterations, no retry and no search
    NONE = "none"  #: headers only


class PayloadDecoder:
    """Decodes demodulated payloads. Several threads may use one at once.

    Args:
        receiver: The name of a `turbomimo.Receiver`.
        retries: The most times that a failed packet's channel is estimated again.
        options: Of that receiver.
    """

    def __init__(self, receiver: str, retries: int, options: dict[str, Any]) -> None:
        for fixed in {"modulation", "interleaver"} & options.keys():
            raise ValueError(f"{fixed} is not an option: each burst sets its own")
        self._name, self._options = receiver, options
        self._retries = arguments.integer("retries", retries, 0, 100)
        self._receivers = lru_cache(maxsize=128)(self._make_receivers)
        self._receivers(Code.load("ccsds-128-64"), "qpsk", Effort.FULL)  # refuses bad options now

    def retries(self, effort: Effort) -> int:
        """The retries that this effort allows."""
        return self._retries if effort is Effort.FULL else 0

    def decode(
        self,
        code: Code,
        modulation: str,
        seen: Demodulated,
        maps: Sequence[BitMap],
        accept: Accept,
        effort: Effort = Effort.FULL,
        salvage: ArrayLike = False,
    ) -> Work:
        """Decodes a batch. Each packet goes to `accept` at least once, and whenever it changes.

        Args:
            code: Of all its packets.
            modulation: Of all its packets.
            seen: From `demodulate`.
            maps: For each packet, over all slots of its symbols.
            accept: Takes a packet's index and its information bits, [codewords, k]. True if its
                checks hold.
            effort: How hard to try.
            salvage: Whether some codewords are of use without the others; for all packets or each.
        """
        quick, searching = self._receivers(code, modulation, effort)
        salvage = np.broadcast_to(salvage, len(maps))
        prospects = judge(seen, code, Modulation.named(modulation), maps, salvage)
        if prospects.hopeless.all():
            _check_shape(
                quick, modulation, 1 if seen.field.alamouti else seen.field.streams, seen.y.shape[2]
            )
        batch = Batch(quick, seen, maps, accept, prospects)
        retries = decode_with_retries(seen, modulation, batch.attempt, self.retries(effort))
        if searching:
            batch.search(searching)
        return batch.work(retries)

    def _make_receivers(
        self, code: Code, modulation: str, effort: Effort
    ) -> tuple[Receiver, Receiver | None]:
        """The receiver without its search and, if it has one, with it."""
        full = Receiver(code, self._name, modulation=modulation, **self._options)
        less = {"effort": 0} if full.options.get("effort") else {}
        if effort is not Effort.FULL and full.iterations > _REDUCED_ITERATIONS:
            less["iterations"] = _REDUCED_ITERATIONS
        if not less:
            return full, None
        quick = Receiver(code, self._name, modulation=modulation, **self._options | less)
        return quick, full if effort is Effort.FULL else None


@lru_cache(maxsize=128)
def _check_shape(receiver: Receiver, modulation: str, nt: int, nr: int) -> None:
    """Lets a receiver refuse these antennas. That tells a user more than a failed CRC does."""
    snapshots = Mapper(receiver.code, nt, modulation).snapshots
    receiver.receive(np.zeros((1, snapshots, nr)), np.eye(nr, nt), 1e3)
