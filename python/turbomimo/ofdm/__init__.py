"""What any MIMO-OFDM receiver does, for a numerology that is passed in.

An air interface subclasses `StreamReceiver`, and builds its three steps from these parts:

    detect    correlation
    acquire   Preamble.lock, hear and retrain
    decode    demodulate, then PayloadDecoder
"""

from turbomimo.ofdm.background import BackgroundReceiver
from turbomimo.ofdm.decoding import Effort, PayloadDecoder
from turbomimo.ofdm.demodulation import Demodulated, demodulate
from turbomimo.ofdm.field import Field
from turbomimo.ofdm.first_pass import FirstPass
from turbomimo.ofdm.frame import CUT_OFF, DROPPED, Frame, Locks
from turbomimo.ofdm.numerology import STEP, Numerology, correlation
from turbomimo.ofdm.preamble import Heard, Preamble
from turbomimo.ofdm.receiver import StreamReceiver
from turbomimo.ofdm.retries import CERTAIN, decode_with_retries

__all__ = [
    "CERTAIN",
    "CUT_OFF",
    "DROPPED",
    "STEP",
    "BackgroundReceiver",
    "Demodulated",
    "Effort",
    "Field",
    "FirstPass",
    "Frame",
    "Heard",
    "Locks",
    "Numerology",
    "PayloadDecoder",
    "Preamble",
    "StreamReceiver",
    "correlation",
    "decode_with_retries",
    "demodulate",
]
