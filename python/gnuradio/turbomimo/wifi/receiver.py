"""The Wi-Fi receiver."""

from typing import Any

import pmt

from gnuradio.turbomimo.air.receiver import CHANNEL, FAILED, MEASURED, PDUS, AirReceiver
from gnuradio.turbomimo.messages import byte_vector, to_dictionary, to_vector
from turbomimo._core import arguments
from turbomimo.wifi import WifiFrame, WifiReceiver

SYMBOLS = pmt.intern("symbols")
FCS_OK = pmt.intern("fcs_ok")
_VARYING = (*MEASURED, "time", "signal_db", "scrambler_seed")


class wifi_receiver(AirReceiver):
    """Finds and decodes 802.11a/g/n/ac frames. Arguments are those of WifiReceiver.

    Inputs: a complex stream per antenna, at `sample_rate` or its rx_rate tag, and by default at
    `bandwidth`. `signal_offset` is how far the channel lies above the input's centre, in Hz.
    Outputs, all PDUs with the frame's metadata: `pdus`, each MPDU whose FCS holds, FCS included;
    `failed`, each damaged MPDU, or an empty PDU for a frame without any; `channel`, each frame's
    [receive, streams, subcarriers] response; `symbols`, its equalised [symbols, streams].
    """

    def __init__(
        self,
        antennas: int = 2,
        receiver: str = "cascade",
        iterations: int | None = None,
        *,
        bandwidth: int = 20,
        threads: int = 2,
        live: bool | None = None,
        sample_rate: float | None = None,
        signal_offset: float = 0.0,
        **options: Any,
    ) -> None:
        self._signal_rate = 1e6 * arguments.integer("bandwidth", bandwidth, 20, 80)
        super().__init__(
            "wifi_receiver",
            lambda: WifiReceiver(antennas, receiver, iterations, bandwidth=bandwidth, **options),
            threads,
            live,
            (sample_rate, self._signal_rate, signal_offset),
        )
        self.message_port_register_out(SYMBOLS)

    def _publish(self, frame: WifiFrame) -> None:
        fields = frame.metadata() | {"time": frame.offset / self._signal_rate, "fcs_ok": frame.ok}
        metadata, send = to_dictionary(fields, _VARYING), self.gateway.message_port_pub
        self._received += frame.ok
        self._failed += not frame.ok
        for mpdu, fcs_ok in frame.subframes or [(b"", False)]:
            own = metadata if fcs_ok == frame.ok else pmt.dict_add(metadata, FCS_OK, pmt.PMT_T)
            send(PDUS if fcs_ok else FAILED, pmt.cons(own, byte_vector(mpdu)))
        if "channel" in self._heard and frame.channel is not None:
            send(CHANNEL, pmt.cons(metadata, to_vector(frame.channel)))
        if "symbols" in self._heard and (symbols := frame.constellation()).size:
            send(SYMBOLS, pmt.cons(metadata, to_vector(symbols)))
