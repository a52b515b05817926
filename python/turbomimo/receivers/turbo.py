"""A detector and a decoder in the turbo loop."""

from dataclasses import replace
from typing import Any

import numpy as np

from turbomimo._core.options import Option, declared
from turbomimo.decoders import RULES
from turbomimo.decoders.decoded import hard_decisions
from turbomimo.decoders.protocol import SoftDecoder
from turbomimo.decoders.registry import DECODER_OPTIONS, named_decoder
from turbomimo.detectors import Detector
from turbomimo.receivers.loop import ITERATIONS, TurboLoop
from turbomimo.receivers.received import Received
from turbomimo.signals.layout import Layout
from turbomimo.signals.observation import Observation

_TUNING = {
    name: each for name, each in DECODER_OPTIONS.items() if name not in ("rule", "iterations")
}
#: What every receiver but `cascade` takes for its decoder.
DECODING: dict[str, Option] = {
    "decoder": replace(DECODER_OPTIONS["rule"], name="decoder", label="Decoder"),
    "decoder_iterations": replace(
        DECODER_OPTIONS["iterations"], name="decoder_iterations", label="Decoder Iterations"
    ),
    **_TUNING,
    "carry": Option(
        "carry",
        False,
        "Keeps the decoder's messages from one turbo iteration to the next.",
        bool,
        label="Carry State",
    ),
}


class Turbo:
    """The receiver of one detector, with all the options that `Turbo.options` names."""

    quick_decoder = None

    def __init__(self, kind: type[Detector], layout: Layout, **options: Any) -> None:
        self._detector = kind(layout, **{name: options[name] for name in kind.options()})
        iterations = ITERATIONS.check(options["iterations"])
        self.iterations = 1 if kind.one_pass else iterations
        self.stages = tuple(str(turn + 1) for turn in range(self.iterations))
        self._carry = DECODING["carry"].check(options["carry"])
        self._decoder = self._chosen_decoder(layout, options)

    def _chosen_decoder(self, layout: Layout, options: dict[str, Any]) -> SoftDecoder:
        given = options["decoder"]
        if hasattr(given, "decode") and not isinstance(given, bytes):
            for name in ("decoder_iterations", *_TUNING):
                if options[name] != DECODING[name].default:
                    raise ValueError(f"{name} is for a named decoder; set it on your own instead")
            return given
        name, iterations = DECODING["decoder"].check(given), options["decoder_iterations"]
        if name in RULES:
            self._detector.check_soft_output()
            iterations = DECODING["decoder_iterations"].check(iterations)
        return named_decoder(
            name, layout.code, iterations, **{key: options[key] for key in _TUNING}
        )

    @staticmethod
    def options(kind: type[Detector]) -> dict[str, Option]:
        """The options of the loop, the decoder and the detector."""
        iterations = replace(ITERATIONS, default=kind.iterations)
        return {"iterations": iterations, **DECODING, **declared(kind)}

    def receive(self, observation: Observation, trace: bool) -> Received:
        """Runs the loop. With `trace`, it keeps the decisions after each iteration."""
        loop = TurboLoop.over(observation, self.iterations)
        history = np.zeros((self.iterations if trace else 0, *loop.llr.shape), np.uint8)
        for turn in loop.run(self._detector.step(observation), self._decoder, self._carry):
            if trace:
                history[turn - 1 : None if loop.done else turn] = hard_decisions(loop.llr)
        return replace(loop.result(), trace=history if trace else None)
