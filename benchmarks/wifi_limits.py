"""The Wi-Fi receiver's memory over long streams, and its time against the length of an A-MPDU."""

import argparse
import multiprocessing

import numpy as np

from measure import cpu_timed, duration, memory_bytes, print_table
from turbomimo.wifi import WifiReceiver, WifiTransmitter, with_fcs
from wifi_errors import on_air

CHUNK = 1 << 18


def noise(rng):
    while True:
        yield rng.standard_normal((2, 2 * CHUNK), np.float32).view(np.complex64)


def traffic(rng):
    """Five modes, and more lengths than any cache holds."""
    kinds = [
        WifiTransmitter("legacy", 4),
        WifiTransmitter("ht", 7),
        WifiTransmitter("ht", 12, ldpc=True),
        WifiTransmitter("ht", 10, short_gi=True),
        WifiTransmitter("vht", 4, streams=2, ldpc=True),
    ]
    parts = [
        on_air(kinds[seed % 5], 1, 26, seed, antennas=2, length=rng.integers(14, 2000), gap=200)[1]
        for seed in range(600)
    ]
    while True:
        yield np.hstack([parts[index] for index in rng.integers(len(parts), size=50)])


def memory(source, samples):
    receiver, sizes = WifiReceiver(2), []
    for tenth in range(1, 11):
        while receiver.counts["samples"] < samples * tenth / 10:
            receiver.push(next(source))
        sizes.append(memory_bytes("VmRSS"))
    megabytes = (
        f"{size / 1e6:.0f}" for size in (sizes[0], sizes[4], sizes[-1], memory_bytes("VmHWM"))
    )
    return (
        source.__name__,
        f"{samples:.0e}",
        receiver.counts["preambles"],
        receiver.counts["good"],
        *megabytes,
    )


def aggregate(rng, transmitter, count):
    return transmitter.transmit_mpdus([with_fcs(rng.bytes(1496)) for _ in range(count)])


def timed_reception(receiver, stream):
    """The good MPDUs, and the processor's seconds."""
    return cpu_timed(lambda: sum(len(frame.mpdus) for frame in receiver.receive(stream)), 1)


def times(rng, **keywords):
    """Processor time for each octet, on equally many octets in frames of rising length."""
    transmitter = WifiTransmitter(aggregate=True, **keywords)
    mode, most = transmitter.mode, transmitter.max_length // 1504
    receiver = WifiReceiver(mode.streams, bandwidth=mode.bandwidth)
    cells = []
    for count in 1, most // 16, most // 4, most:
        frame = aggregate(rng, transmitter, count)
        frames = max(most, 200) // count
        stream = np.tile(np.pad(frame, [(0, 0), (0, 100)]), frames)
        stream += 0.003 * rng.standard_normal((len(stream), 2 * stream.shape[1]), "f4").view("c8")
        receiver.receive(frame)
        good, seconds = timed_reception(receiver, stream)
        cells.append(f"{count}: {1e9 * seconds / (1500 * good):.0f}")
    name = f"{mode.format.upper()} {mode.rate_mbps:g} Mb/s, {'LDPC' if mode.ldpc else 'BCC'}"
    return name, *cells, f"{memory_bytes('VmHWM') / 1e6:.0f}"


def receive_alone(stream):
    return *timed_reception(WifiReceiver(4, bandwidth=80), stream), memory_bytes("VmHWM")


def largest(rng, ldpc, damaged):
    """VHT's longest frame, in a process of its own. The damage is a pulse over ten symbols."""
    transmitter = WifiTransmitter("vht", 9, streams=4, bandwidth=80, ldpc=ldpc)
    count = transmitter.max_length // 1504
    frame = aggregate(rng, transmitter, count)
    stream = np.pad(frame, [(0, 0), (400, 400)])
    level = np.full(stream.shape[1], 0.003, "f4")
    level[100_000:103_200] = 0.5 if damaged else 0.003
    stream += level * rng.standard_normal((4, 2 * len(level)), "f4").view("c8")
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        good, seconds, peak = pool.apply(receive_alone, [stream])
    name = f"{'LDPC' if ldpc else 'BCC'}, {'damaged' if damaged else 'whole'}"
    return name, f"{good} of {count}", duration(seconds), f"{peak / 1e6:.0f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--noise", type=float, default=1e8, help="samples of noise")
    parser.add_argument("--traffic", type=float, default=1e8, help="samples of traffic")
    options, rng = parser.parse_args(), np.random.default_rng(0)
    print_table(
        [
            "Stream",
            "Samples",
            "Preambles",
            "Good",
            "MB at a tenth",
            "at half",
            "at the end",
            "peak",
        ],
        map(memory, (noise(rng), traffic(rng)), (options.noise, options.traffic)),
    )
    modes = {"mcs": 15}, {"format": "vht", "mcs": 7, "streams": 2, "bandwidth": 80}
    print_table(
        ["Mode", *["MPDUs: ns per octet"] * 4, "Peak MB"],
        (times(rng, **mode, ldpc=ldpc) for mode in modes for ldpc in (True, False)),
    )
    print_table(
        ["One megabyte on four streams", "MPDUs", "Time", "Peak MB"],
        (largest(rng, ldpc, damaged) for ldpc in (True, False) for damaged in (False, True)),
    )


if __name__ == "__main__":
    main()
