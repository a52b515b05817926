"""Impairments in NumPy, exact and so usable as truth."""

import numpy as np

from turbomimo.link import BurstTransmitter


def gaussian(rng, *shape):
    return rng.standard_normal((*shape, 2)) @ [1, 1j] / np.sqrt(2)


def echoes(rng, nt, nr, taps=8):
    return gaussian(rng, nr, nt, taps) / np.sqrt(taps)


def convolve(sent, taps):
    return np.array([sum(map(np.convolve, sent, row)) for row in taps])


def shift(samples, subcarriers):
    return samples * np.exp(2j * np.pi * subcarriers / 64 * np.arange(samples.shape[1]))


def resample(samples, ppm):
    """As a receiver sees a transmitter whose clock is fast by `ppm`."""
    times = np.arange(samples.shape[1]) * (1 + 1e-6 * ppm)
    padded, nearest = np.pad(samples, [(0, 0), (32, 200)]), np.floor(times).astype(int)
    distances = ((k, times - nearest - k) for k in range(-15, 17))
    return sum(
        padded[:, 32 + nearest + k] * (np.sinc(d) * np.cos(np.pi * d / 32) ** 2)
        for k, d in distances
    )


def noisy(rng, samples, snr_db, nt=2):
    variance = nt * 0.2**2 * 64 / 52 * 10 ** (-snr_db / 10)
    return samples + np.sqrt(variance) * gaussian(rng, *samples.shape)


def bursts(rng, lengths, *settings):
    transmitter = BurstTransmitter(*settings)
    packets = [rng.bytes(length) for length in lengths]
    return packets, [transmitter.transmit(packet) for packet in packets]


def over_the_air(rng, parts, nr=2, snr_db=20):
    sent = np.hstack(parts)
    return noisy(rng, shift(convolve(sent, echoes(rng, len(sent), nr)), 0.3), snr_db, len(sent))


def good(packets):
    return [packet.data for packet in packets if packet.ok]
