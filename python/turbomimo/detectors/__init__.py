"""Soft MIMO detectors: signals and priors in, extrinsic LLRs out."""

from turbomimo.detectors.base import Detector, Step
from turbomimo.detectors.one_pass import SYMBOLS
from turbomimo.detectors.registry import DETECTORS, detector

__all__ = ["DETECTORS", "SYMBOLS", "Detector", "Step", "detector"]
