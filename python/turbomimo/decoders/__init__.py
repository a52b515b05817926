"""LDPC decoders: LLRs in, `Decoded` out."""

from turbomimo.decoders.belief_propagation import PRECISIONS, RULES, SCHEDULES, Decoder
from turbomimo.decoders.bit_flipping import BitFlipper
from turbomimo.decoders.decoded import Decoded

__all__ = ["PRECISIONS", "RULES", "SCHEDULES", "BitFlipper", "Decoded", "Decoder"]
