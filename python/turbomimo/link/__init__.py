"""A MIMO-OFDM burst link above the receivers: packets in, packets out, no channel knowledge."""

from turbomimo.link.background import BackgroundReceiver
from turbomimo.link.header import CODES
from turbomimo.link.layout import FORMAT_VERSION
from turbomimo.link.packet import Packet
from turbomimo.link.receiver import BurstReceiver
from turbomimo.link.transmitter import DEFAULT_CODE, BurstTransmitter

__all__ = [
    "CODES",
    "DEFAULT_CODE",
    "FORMAT_VERSION",
    "BackgroundReceiver",
    "BurstReceiver",
    "BurstTransmitter",
    "Packet",
]
