"""Runs a receiver on worker threads, behind a bounded queue."""

import threading
from collections import deque
from collections.abc import Callable
from typing import Generic

from numpy.typing import ArrayLike

from turbomimo._core import arguments
from turbomimo._core.arrays import Samples
from turbomimo.ofdm.decoding import Effort
from turbomimo.ofdm.receiver import Report, StreamReceiver

# The most samples that wait for a live receiver, over all antennas: 64 MB.
_LIVE_BACKLOG = 1 << 23


class BackgroundReceiver(Generic[Report]):
    """Calls `deliver` with each report, in order, from a worker thread.

    A free worker takes the samples that wait. So a lone frame is decoded at once, and batches grow,
    and get cheaper per sample, as the load rises. A worker's error is raised by the next call. Use
    it in a `with` statement, or call `close`.

    Args:
        receiver: A `BurstReceiver` or a `WifiReceiver`.
        deliver: Takes each report.
        threads: Workers.
        live: The source cannot wait. Then `feed` never does: as the backlog grows, frames get less
            effort, then only their headers are read, and at last samples are dropped. The
            receiver's `counts` has each. Otherwise every frame gets full effort.
    """

    def __init__(
        self,
        receiver: StreamReceiver[Report],
        deliver: Callable[[Report], None],
        threads: int = 2,
        live: bool = False,
    ) -> None:
        self._receiver, self._deliver = receiver, deliver
        self.live = arguments.flag("live", live)
        self._lock = threading.Lock()
        self._fed, self._progress = threading.Condition(self._lock), threading.Condition(self._lock)
        self._finding = threading.Lock()
        self._chunks: deque[Samples | int] = deque()  # a number stands for dropped samples
        self._queued = 0  # samples in the chunks
        self._batch = receiver.batch_samples
        self._capacity = _LIVE_BACKLOG // receiver.antennas
        self._taken = self._delivered = 0  # batches
        self._decoded: dict[int, list[Report]] = {}  # by batch, until it is delivered
        self._closed = False
        self._error: Exception | None = None
        threads = arguments.integer("threads", threads, 1, 64)
        self._workers = [threading.Thread(target=self._work, daemon=True) for _ in range(threads)]
        for worker in self._workers:
            worker.start()

    def feed(self, samples: ArrayLike, timeout: float | None = None) -> bool:
        """Queues [antennas, samples], which must not change afterwards. False if no room came."""
        chunk = self._receiver.checked(samples)
        count = chunk.shape[1]
        with self._lock:
            if not self._wait(lambda: self.live or self._queued < self._batch, timeout):
                return False
            if self._queued < self._capacity:
                firsts = range(0, count, self._batch)
                self._chunks.extend(chunk[:, first : first + self._batch] for first in firsts)
                self._queued += count
            else:
                self._receiver.count("samples dropped", count)
                if isinstance(last := self._chunks[-1], int):
                    self._chunks[-1] = last + count
                else:
                    self._chunks.append(count)
            self._fed.notify()
        return True

    def drain(self, timeout: float | None = None) -> bool:
        """Waits until every whole frame that was fed is delivered. False if time ran out."""
        with self._lock:
            return self._wait(lambda: not self._chunks and self._delivered == self._taken, timeout)

    def finish(self) -> None:
        """Ends the stream, and delivers all that is left."""
        self.drain()
        for report in self._receiver.finish():
            self._deliver(report)

    def close(self) -> None:
        """Stops the workers. Samples that none has taken are dropped, and later calls raise."""
        with self._lock:
            self._closed = True
            self._fed.notify_all()
            self._progress.notify_all()
        for worker in self._workers:
            worker.join()

    def __enter__(self) -> "BackgroundReceiver[Report]":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _wait(self, condition: Callable[[], bool], timeout: float | None) -> bool:
        met = self._progress.wait_for(lambda: self._closed or condition(), timeout)
        if self._closed:
            raise self._error or RuntimeError("this BackgroundReceiver is closed")
        return met

    def _work(self) -> None:
        try:
            while self._work_on_batch():
                pass
        except Exception as error:
            with self._lock:
                self._error, self._closed = self._error or error, True
                self._fed.notify_all()
                self._progress.notify_all()

    def _work_on_batch(self) -> bool:
        finder = self._receiver.finder
        with self._finding:
            with self._lock:
                self._fed.wait_for(lambda: self._chunks or self._closed)
                if self._closed:
                    return False
                batch, turn = self._take(), self._taken
                self._taken += 1
                effort = self._effort()
                self._progress.notify_all()
            found = finder.finish(batch) if isinstance(batch, int) else finder.push(batch)
            del batch  # the finder has its own copy
        reports = self._receiver.process(*found, effort)
        del found
        with self._lock:
            self._decoded[turn] = reports
            if turn != self._delivered:  # the worker of an earlier batch will deliver this one too
                lead = len(self._workers) - 1
                self._progress.wait_for(lambda: self._error or turn - self._delivered <= lead)
                return True
        self._deliver_in_order(reports)
        return True

    def _deliver_in_order(self, reports: list[Report] | None) -> None:
        while reports is not None and not self._error:
            for report in reports:
                self._deliver(report)
            with self._lock:
                del self._decoded[self._delivered]
                self._delivered += 1
                reports = self._decoded.get(self._delivered)
                self._progress.notify_all()

    def _take(self) -> list[Samples] | int:
        """The next chunks, up to a batch, or the length of the next gap."""
        if isinstance(gap := self._chunks[0], int):
            self._chunks.popleft()
            return gap
        batch, left = [], self._queued - self._batch
        while (
            self._chunks and self._queued > left and not isinstance(chunk := self._chunks[0], int)
        ):
            self._chunks.popleft()
            batch.append(chunk)
            self._queued -= chunk.shape[1]
        return batch

    def _effort(self) -> Effort:
        backlog = self._queued / self._capacity if self.live else 0
        return (
            Effort.NONE if backlog > 1 / 2 else Effort.REDUCED if backlog > 1 / 8 else Effort.FULL
        )
