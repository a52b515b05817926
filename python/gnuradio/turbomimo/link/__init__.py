"""The blocks of the MIMO-OFDM burst link."""

from gnuradio.turbomimo.link.receiver import burst_receiver
from gnuradio.turbomimo.link.transmitter import burst_transmitter

__all__ = ["burst_receiver", "burst_transmitter"]
