"""Belief propagation."""

from dataclasses import KW_ONLY, dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from turbomimo._core import arguments
from turbomimo._core.arrays import Floats
from turbomimo._core.graphs import kernel_graph
from turbomimo._core.native import kernels
from turbomimo._core.options import option
from turbomimo._core.settings import Configured
from turbomimo.codes import Code
from turbomimo.decoders.decoded import Decoded
from turbomimo.decoders.in_bytes import DecodedInBytes

SCHEDULES = ("flooding", "layered")
RULES = ("spa", "normalised-min-sum", "offset-min-sum")
_BITS = {"float32": 32, "int16": 16, "int8": 8}
PRECISIONS = tuple(_BITS)
MAX_ITERATIONS = 100_000


@dataclass(eq=False)
class Decoder(Configured):
    """Sum-product (SPA) or min-sum decoding of LLRs, where positive means 1.

    A check tells each bit 2 atanh(prod tanh(L / 2)) over its other bits (Gallager, 1962), or for
    min-sum their least |L|, times `scale` or less `offset` (Chen and Fossorier, 2002).

    The SIMD lanes hold a frame each or, where that is faster, the checks of one quasi-cyclic frame.
    A frame's result does not depend on which, nor on the other frames.
    """

    code: Code = field(repr=False)
    iterations: int = option(30, "The decoder's most passes over the checks.", 1, MAX_ITERATIONS)
    _: KW_ONLY
    schedule: str = option(
        "flooding",
        "layered uses each check's result at once, and needs about half the passes.",
        choices=SCHEDULES,
    )
    rule: str = option(
        "spa", "What a check sends: spa is exact, and min-sum is faster.", choices=RULES
    )
    scale: float = option(
        0.8, "normalised-min-sum multiplies by this.", 0.01, 1, label="Min-Sum Scale"
    )
    offset: float = option(0.5, "offset-min-sum subtracts this.", 0, 16, label="Min-Sum Offset")
    precision: str = option(
        "float32",
        "For min-sum, int16 holds LLRs in steps of 1/32 up to 63. int8, for layered min-sum, "
        "holds them in steps of 1/4 up to 31.",
        choices=PRECISIONS,
    )
    early_stop: bool = option(True, "A frame stops once its parity holds.")

    def __post_init__(self) -> None:
        self.code = Code.load(self.code)
        if self.precision != "float32" and self.rule == "spa":
            raise ValueError(
                f'precision "{self.precision}" needs a min-sum rule, such as "normalised-min-sum"'
            )
        if self.precision == "int8" and self.schedule != "layered":
            raise ValueError('precision "int8" needs schedule="layered"')
        self._graph = _lifted_graph(self.code)
        self._settings = kernels.DecoderSettings(
            iterations=self.iterations,
            layered=self.schedule == "layered",
            early_stop=self.early_stop,
            min_sum=self.rule != "spa",
            bits=_BITS[self.precision],
            scale=self.scale if self.rule == "normalised-min-sum" else 1.0,
            offset=self.offset if self.rule == "offset-min-sum" else 0.0,
        )

    @property
    def lifting_size(self) -> int | None:
        """The size of the circulants found in the matrix, or None if it has none that can serve."""
        return self._graph.size or None

    @property
    def native(self) -> tuple[Any, Any]:
        """The graph and the settings, as kernels take them."""
        return self._graph, self._settings

    def new_state(self, frames: int) -> Floats:
        """Blank check messages, a row for each frame, for `decode` to go on from and update."""
        return np.zeros((frames, self.code.parity_check.nnz), np.float32)

    def decode(self, llr: ArrayLike, state: Floats | None = None) -> Decoded:
        """Decodes LLRs [frames, n]. For a punctured code, see `Code.depuncture`.

        An infinite LLR is a known bit. A frame that holds NaN fails, and has zero LLRs.
        """
        frames = codeword_llrs(self.code, llr)
        if state is not None and not (
            isinstance(state, np.ndarray)
            and state.shape == (len(frames), self.code.parity_check.nnz)
            and state.dtype == np.float32
            and state.flags.carray
        ):
            raise ValueError(f"state must come from this decoder's new_state({len(frames)})")
        result = kernels.propagate_beliefs(self._graph, self._settings, frames, state)
        wrap = DecodedInBytes.of if self.precision == "int8" else Decoded.checked
        return wrap(self.code, *result)


@lru_cache(maxsize=16)  # receivers make several decoders for each code
def _lifted_graph(code: Code) -> Any:
    return kernels.LiftedGraph(kernel_graph(code.parity_check))


def codeword_llrs(code: Code, llr: ArrayLike) -> Floats:
    """`llr` as contiguous float32 [frames, n], or a ValueError that names the fix."""
    if code.sent_length != code.n and np.shape(llr)[1:] == (code.sent_length,):
        raise ValueError(
            f"llr holds the {code.sent_length} bits that are sent, but the decoder takes all "
            f"{code.n}; pass code.depuncture(llr)"
        )
    return arguments.llr_frames("llr", llr, code.n)
