"""The base of the blocks that find packets in the samples of a radio."""

import time
from collections import Counter, deque
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pmt

from gnuradio.turbomimo.air.tuner import Tuner
from gnuradio.turbomimo.air.uhd_tags import RadioTags
from gnuradio.turbomimo.guard import GuardedBlock
from turbomimo import RECEIVERS, receiver_options
from turbomimo._core import arguments
from turbomimo._core.arrays import Samples
from turbomimo.ofdm import BackgroundReceiver, StreamReceiver

PDUS, FAILED, CHANNEL = map(pmt.intern, ("pdus", "failed", "channel"))
#: The metadata that differs from packet to packet on any air interface.
MEASURED = ("offset", "snr_db", "frequency_offset", "clock_offset_ppm", "rx_time")
# While the workers are busy, samples gather in the input buffers for this long or up to this many.
_WAIT_SECONDS, _CHUNK_SAMPLES = 0.002, 1 << 15
_MOST_SAMPLES = 1 << 16  # at a time, so that they are still in the cache for the worker
# Nothing tells a block that its input has ended, so a pause this long empties the resampler.
_PAUSE_SECONDS = 0.05
# Half of an input buffer. The whole lasts 6 ms at 40 MS/s, longer than a wait for Python's lock.
_BUFFER_SAMPLES = 1 << 17
_LOSSES = {
    "overflows": "the radio's time jumped, so it has lost samples; lower the rate, or set live",
    "dropped under backlog": "packets are dropped, because decoding does not keep up",
}


class AirReceiver(GuardedBlock):
    """Runs a library receiver on worker threads. A subclass writes `_publish`.

    Args:
        name: The block's.
        new_link: Makes the library's receiver, once for each run.
        threads: Workers.
        live: The source cannot wait, so under a backlog packets get less effort and are then
            dropped. None is true behind a USRP Source, and false behind anything else.
        rates: `sample_rate`, `signal_rate` and `signal_offset`, as for `Tuner`.
    """

    def __init__(
        self,
        name: str,
        new_link: Callable[[], StreamReceiver[Any]],
        threads: int,
        live: bool | None,
        rates: tuple[float | None, float | None, float],
    ) -> None:
        self._new_link, self._rates, self._link = new_link, rates, new_link()
        self._tuner = Tuner(self._link, *rates)
        self.threads = arguments.integer("threads", threads, 1, 64)
        self.live = None if live is None else arguments.flag("live", live)
        super().__init__(name, [np.complex64] * self._link.antennas, None)
        for port in (PDUS, FAILED, CHANNEL):
            self.message_port_register_out(port)
        self._ask_for_input_buffers()
        self._received = self._failed = 0
        self._earlier: Counter[str] = Counter()

    def packets_received(self) -> int:
        """Packets that came through whole."""
        return self._received

    def packets_failed(self) -> int:
        """Packets that were found but not decoded, for any reason."""
        return self._failed

    def counts(self) -> Counter[str]:
        """What was seen in all runs, by name: "good", "overflows", "reduced effort" and more."""
        return self._earlier + self._link.counts.copy()

    def count(self, name: str) -> int:
        """One of `counts`, for a Function Probe."""
        return self.counts()[name]

    def findings(self) -> list[str]:
        """Sentences on what this run's input held."""
        return self._link.findings()

    def begin(self) -> None:
        """Starts a new stream."""
        self._earlier, self._link = self.counts(), self._new_link()
        self._tuner = Tuner(self._link, *self._rates)
        self._background = BackgroundReceiver(
            self._link, self._publish, self.threads, live=bool(self.live)
        )
        ports, subscribers = self.gateway.message_ports_out(), self.gateway.message_subscribers
        names = [pmt.vector_ref(ports, i) for i in range(pmt.length(ports))]
        self._heard = {str(port) for port in names if not pmt.is_null(subscribers(port))}
        self._unfed: deque[Samples] = deque()
        self._tags, self._held = RadioTags(), 0
        self._unreported = dict(_LOSSES)
        self.set_relative_rate(1, 1)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        """Any sample will do."""
        return [1] * ninputs

    def step(self, inputs: Sequence[Any], outputs: Sequence[Any]) -> int:
        """Hands the samples to the workers."""
        # The last sample stays unconsumed until all before it is delivered. Otherwise, at the end
        # of a finite input, the blocks downstream would stop ahead of the last packets.
        count = min(*map(len, inputs), _MOST_SAMPLES)
        idle = count < _CHUNK_SAMPLES and self._background.drain(_WAIT_SECONDS)
        if count > self._held and not self._unfed:
            self._take([samples[self._held : count] for samples in inputs])
            self.gateway.consume_each(count - 1)
            self._held, self._last_input = 1, time.monotonic()
        elif idle and not self._unfed:
            self._rest()
        while self._unfed and self._background.feed(self._unfed[0], 10 * _WAIT_SECONDS):
            self._unfed.popleft()
        for loss in self._unreported.keys() & self._link.counts.keys():
            self.warn(f"{self._unreported.pop(loss)}. count({loss!r}) tells how often")
        return 0

    def end(self) -> None:
        """Stops the workers, and says what was seen if nothing came through."""
        self._ask_for_input_buffers()
        self._background.close()
        if self.error:
            return
        if self.detail().done() and (lost := self._link.abandon()):
            self._failed += lost
            self.warn("the input ended inside a burst or its guard, so that packet is lost")
        if self._link.counts["samples"] and not self._link.counts["good"]:
            self.warn(" ".join(["no packet was decoded.", *self.findings()]))

    def _publish(self, report: Any) -> None:
        """Sends the messages for one of the library's reports, on a worker thread."""
        raise NotImplementedError

    def _is_setting(self, name: str) -> bool:
        options = (receiver_options(receiver) for receiver in RECEIVERS)
        return super()._is_setting(name) or any(name in each for each in options)

    def _take(self, antennas: Sequence[Samples]) -> None:
        chunk = np.array(antennas)
        tags = self._tags.read(self, self.gateway.nitems_read(0) + self._held, chunk.shape[1])
        if self._tags.from_usrp and self.live is None:
            self._background.live = True
        self._unfed.extend(self._tuner.push(chunk, tags))

    def _rest(self) -> None:
        if not self._tuner.behind:
            self.gateway.consume_each(1)
            self._held = 0
        elif time.monotonic() - self._last_input < _PAUSE_SECONDS:
            time.sleep(_WAIT_SECONDS)
        else:
            self._unfed.append(self._tuner.catch_up())

    def _ask_for_input_buffers(self) -> None:
        # The scheduler sizes the buffers ahead of a block by its decimation.
        self.set_relative_rate(1, _BUFFER_SAMPLES)
