"""Receivers: signals in, information bits out."""

from turbomimo.decoders.registry import DECODERS
from turbomimo.receivers.loop import TurboLoop
from turbomimo.receivers.received import Received, Status
from turbomimo.receivers.receiver import RECEIVERS, Receiver, receiver_options

__all__ = [
    "DECODERS",
    "RECEIVERS",
    "Received",
    "Receiver",
    "Status",
    "TurboLoop",
    "receiver_options",
]
