"""The burst receiver."""

from typing import Any

import pmt

from gnuradio.turbomimo.air.receiver import CHANNEL, FAILED, MEASURED, PDUS, AirReceiver
from gnuradio.turbomimo.code import ldpc_code
from gnuradio.turbomimo.messages import byte_vector, to_dictionary, to_vector
from turbomimo.link import BurstReceiver, Packet

_VARYING = (*MEASURED, "sequence", "mean_iterations")
_BAD_LUCK = "CRC failed", "corrupt header", "cut off", "dropped under backlog"


class burst_receiver(AirReceiver):
    """Finds and decodes the bursts of a burst_transmitter. Arguments are those of BurstReceiver.

    Inputs: a complex stream per antenna.
    Outputs, all PDUs with the same metadata: `pdus`, the packets that passed their CRC; `failed`,
    an empty PDU for each other burst; `channel`, each burst's [receive, transmit, 52] response.

    The input, at `sample_rate` or its rx_rate tag, is resampled to the transmitter's `signal_rate`
    if that is given. The bursts lie `signal_offset` above the input's centre. All are in Hz.
    """

    def __init__(
        self,
        antennas: int = 2,
        receiver: str = "cascade",
        iterations: int | None = None,
        *,
        code: Any = None,
        retries: int = 4,
        threads: int = 2,
        live: bool | None = None,
        sample_rate: float | None = None,
        signal_rate: float | None = None,
        signal_offset: float = 0.0,
        **options: Any,
    ) -> None:
        options |= {"code": None if code is None else ldpc_code(code), "retries": retries}
        super().__init__(
            "burst_receiver",
            lambda: BurstReceiver(antennas, receiver, iterations, **options),
            threads,
            live,
            (sample_rate, signal_rate, signal_offset),
        )
        self._warned: set[str | None] = {None, *_BAD_LUCK}

    def _publish(self, packet: Packet) -> None:
        metadata, send = to_dictionary(packet.metadata(), _VARYING), self.gateway.message_port_pub
        self._received += packet.ok
        self._failed += not packet.ok
        send(PDUS if packet.ok else FAILED, pmt.cons(metadata, byte_vector(packet.data or b"")))
        if "channel" in self._heard and packet.channel is not None:
            send(CHANNEL, pmt.cons(metadata, to_vector(packet.channel)))
        if packet.failure not in self._warned:  # a matter of set-up
            self._warned.add(packet.failure)
            self.warn(f"cannot decode a burst: {packet.failure}")
