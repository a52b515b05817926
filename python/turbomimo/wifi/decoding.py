"""Demodulates and decodes the payloads of frames, in batches of one mode."""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from turbomimo._core.arrays import Bits, Samples
from turbomimo.ofdm import (
    CUT_OFF,
    Demodulated,
    Effort,
    Field,
    Frame,
    Locks,
    PayloadDecoder,
    demodulate,
)
from turbomimo.wifi import contents, tones
from turbomimo.wifi.acquisition import LEGACY_TRAINING
from turbomimo.wifi.band import Band, long_training
from turbomimo.wifi.bit_maps import bit_map
from turbomimo.wifi.contents import Contents
from turbomimo.wifi.convolutional import ConvolutionalDecoder
from turbomimo.wifi.frame import WifiFrame
from turbomimo.wifi.header import TRAINING_START, Header
from turbomimo.wifi.modes import Mode
from turbomimo.wifi.payload import unit_of
from turbomimo.wifi.scrambler import PERIOD

_OF_THE_MODE = ("format", "mcs", "streams", "bandwidth", "ldpc", "short_gi", "stbc", "rate_mbps")
_SHOWN_SYMBOLS = 8  # kept for `WifiFrame.constellation`


class FrameDecoder:
    """Turns frames with a header into reports. Several threads may use one at once."""

    def __init__(self, band: Band, receiver: str, retries: int, options: dict[str, Any]) -> None:
        self._band = band
        self._ldpc = PayloadDecoder(receiver, retries, options)
        self._convolutional = ConvolutionalDecoder(receiver, options)

    def decode(
        self, samples: Samples, frames: list[Frame], effort: Effort
    ) -> list[WifiFrame | str]:
        """A report on each frame, or the name of what kept it from being decoded."""
        results: list[WifiFrame | str] = [frame.failure or CUT_OFF for frame in frames]
        batches = defaultdict(list)
        for index, frame in enumerate(frames):
            if symbols := self._symbols(frame):
                header = frame.header
                # A batch has one code. Convolutional frames are padded to its longest.
                size = header.codewords.n if header.mode.ldpc else symbols.bit_length() // 2
                key = header.mode, header.payload_start, header.smoothing, size
                batches[key].append((index, frame, symbols))
        for batch in batches.values():
            indices, alike, symbols_of_each = zip(*batch, strict=True)
            decoded = self._decode_batch(samples, alike, symbols_of_each, effort)
            for index, result in zip(indices, decoded, strict=True):
                results[index] = result
        return results

    def _symbols(self, frame: Frame) -> int:
        """The symbols to decode. An A-MPDU that is cut off may still hold whole MPDUs."""
        if not frame.failure:
            return frame.header.symbols
        if frame.failure != CUT_OFF or not frame.header.aggregated:
            return 0
        mode = frame.header.mode
        arrived = (frame.end - frame.start) // self._band.scale - frame.header.payload_start
        return max(arrived // (tones.FFT_LENGTH + mode.guard) // 2 * 2, 0)

    def _decode_batch(
        self, samples: Samples, frames: tuple[Frame, ...], symbols: tuple[int, ...], effort: Effort
    ) -> Sequence[WifiFrame | str]:
        headers: list[Header] = [frame.header for frame in frames]
        first, mode = headers[0], headers[0].mode
        field = _field(self._band, mode, first.payload_start, first.smoothing)
        locks = Locks.of(frames)
        # Noise was measured on the legacy subcarriers, and spectra are scaled by their number.
        locks.whiteners *= (len(tones.legacy_tones().carriers) / len(mode.tones.carriers)) ** 0.5
        seen = demodulate(samples, field, locks, np.array(symbols))
        maps = list(map(bit_map, headers, symbols))
        best: dict[int, Contents] = {}

        def accept(index: int, bits: Bits) -> bool:
            header = headers[index]
            found = contents.read(header, bits)
            if index not in best or found.worth() >= best[index].worth():
                best[index] = found
            return found.failure != contents.FCS_FAILED or frames[index].failure is not None

        try:
            if mode.ldpc:
                code, modulation = first.codewords.code, mode.modulation.name
                salvage = [header.aggregated for header in headers]
                work = self._ldpc.decode(code, modulation, seen, maps, accept, effort, salvage)
                spent = work.iterations, work.retries
            else:
                retries = self._ldpc.retries(effort)
                spent = self._convolutional.decode(headers, seen, maps, accept, effort, retries)
        except ValueError as refusal:
            # The sender chose the mode. One that this receiver refuses must not end the stream.
            return [str(refusal)] * len(frames)
        kept = [best[index] for index in range(len(frames))]
        return _reports(frames, seen, kept, *spent, self._band.scale)


@lru_cache(maxsize=256)
def _field(band: Band, mode: Mode, payload_start: int, smooth: bool) -> Field:
    if mode.format == "legacy":
        training, windows = np.tile(mode.tones.long_training + 0j, (1, 2, 1)), LEGACY_TRAINING
    else:
        training = long_training(mode)
        windows = TRAINING_START + tones.GUARD + tones.SYMBOL * np.arange(mode.training_symbols)
    # Receivers take the library's symbols, so the turn from those is made part of the channel.
    turns = np.full((mode.antennas, 1, 1), unit_of(mode)).conj()
    turns[mode.streams :] = turns[0].conj()
    return Field(
        band.numerology(mode.tones, mode.guard),
        training * turns,
        windows * band.scale,
        (payload_start + mode.guard) * band.scale,
        mode.pilots(PERIOD * len(mode.tones.pilots)) * turns,
        mode.tones.steering(tones.STREAM_SHIFTS[: mode.antennas]),
        smooth,
        mode.stbc,
    )


def _reports(
    frames: tuple[Frame, ...],
    seen: Demodulated,
    found: list[Contents],
    iterations: list[int],
    retries: list[int],
    scale: int,
) -> list[WifiFrame]:
    mode = frames[0].header.mode
    described = {name: getattr(mode, name) for name in _OF_THE_MODE}
    channels, signal_db, snr_db = seen.measurements()
    measured = np.c_[seen.frequency, 1e6 * seen.clock_offset, snr_db, signal_db].tolist()
    # A copy of the first symbols, so that no report holds on to all of them.
    shown = seen.y.take(seen.first[:-1, None] + np.arange(_SHOWN_SYMBOLS), 0, mode="clip")
    symbols, reports = np.diff(seen.first).tolist(), []
    for index, (frame, y, h) in enumerate(zip(frames, shown, seen.h, strict=True)):
        header, (psdu, subframes, failure, seed) = frame.header, found[index]
        report = WifiFrame(
            psdu,
            subframes,
            frame.failure or failure,
            **described,
            aggregated=header.aggregated,
            length=header.length,
            offset=frame.offset,
            duration=min(header.duration * scale, frame.end - frame.start),
            scrambler_seed=seed,
            iterations=iterations[index],
            retries=retries[index],
            rx_time=frame.rx_time,
            rx_freq=frame.rx_freq,
            channel=channels[index],
            _seen=(y[: symbols[index]], h),
        )
        report.frequency_offset, report.clock_offset_ppm, report.snr_db, report.signal_db = (
            measured[index]
        )
        if mode.format == "vht":
            report.group_id, report.partial_aid = header.group_id, header.partial_aid
            report.beamformed = not header.smoothing
        reports.append(report)
    return reports
