"""What is known of a burst between its preamble and its payload."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from turbomimo._core.arrays import Samples

CUT_OFF = "cut off"
DROPPED = "dropped under backlog"


@dataclass(slots=True)
class Frame:
    """A burst that was found. `start` and `end` index the samples that come with it."""

    start: int  #: a path that is half a cyclic prefix later than this is centred in it
    end: int  #: one past its last sample; for a frame that is cut off, the place of the cut
    frequency: float  #: the carrier offset, in subcarriers
    whitener: Samples  #: [antennas, antennas]; see `Locks`
    header: Any = None  #: the air interface's own
    failure: str | None = None  #: why its payload is not to be decoded
    trusted: bool = False  #: its header is sound enough to cut off an unfinished earlier frame
    offset: int = 0  #: its first sample in the stream, to within the cyclic prefix
    rx_time: tuple[int, float] | None = None  #: at `offset`, in whole and fractional seconds
    rx_freq: float | None = None  #: what the radio was tuned to, in Hz


@dataclass
class Locks:
    """The timing, carrier offset and noise of several bursts."""

    starts: np.ndarray  #: [bursts], as `Frame.start`
    frequencies: np.ndarray  #: [bursts], in subcarriers
    whiteners: Samples  #: [bursts, antennas, antennas]; they give a subcarrier unit white noise

    @classmethod
    def of(cls, frames: Sequence[Frame]) -> "Locks":
        """The batch that these frames make."""
        # numpy.array would let go of the GIL for each matrix.
        joined = bytearray().join(frame.whitener.tobytes() for frame in frames)
        first = frames[0].whitener
        return cls(
            np.array([frame.start for frame in frames]),
            np.array([frame.frequency for frame in frames]),
            np.frombuffer(joined, first.dtype).reshape(-1, *first.shape),
        )

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, bursts: np.ndarray | slice) -> "Locks":
        return Locks(self.starts[bursts], self.frequencies[bursts], self.whiteners[bursts])
