"""What every receiver returns."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from turbomimo.arguments import Bits, Flags, Floats, Indices
from turbomimo.codes import Code
from turbomimo.decoders.decoded import hard_decisions


class Status(IntEnum):
    FAILED = 0  #: the bits are a best guess
    CONVERGED = 1  #: the turbo loop reached a codeword
    RESCUED = 2  #: a search found a codeword that stands clear of all others that it found


@dataclass(frozen=True, eq=False)
class Received:
    bits: Bits  #: the information bits, [frames, k]
    codewords: Bits  #: [frames, n]
    llr: Floats  #: the posterior, [frames, n], positive for 1
    ok: Flags  #: the status is not FAILED
    status: NDArray[np.uint8]  #: a `Status` for each frame
    iterations: Indices  #: turbo iterations spent on each frame
    trace: Bits | None = None  #: if asked for, the codewords after each stage, [stages, frames, n]

    @classmethod
    def from_llr(
        cls, code: Code, llr: Floats, status: NDArray[np.uint8], iterations: Indices
    ) -> "Received":
        words = hard_decisions(llr)
        return cls(code.extract(words), words, llr, status != Status.FAILED, status, iterations)

    @classmethod
    def joined(cls, parts: Sequence["Received"]) -> "Received":
        if len(parts) == 1:
            return parts[0]
        columns = {
            field.name: [getattr(part, field.name) for part in parts] for field in fields(cls)
        }
        traces = columns.pop("trace")
        trace = None if traces[0] is None else np.concatenate(traces, axis=1)
        return cls(
            **{name: np.concatenate(column) for name, column in columns.items()}, trace=trace
        )
