"""The first pass over packets, against a direct MMSE filter, and its place before the receiver."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import turbomimo as tm
from link import air
from link.air import bursts, gaussian, good
from turbomimo._core.native import kernels
from turbomimo.decoders.viterbi import Viterbi, convolve
from turbomimo.link import BurstReceiver
from turbomimo.ofdm import FirstPass
from turbomimo.signals.bit_map import BitMap
from turbomimo.wifi import WifiReceiver, WifiTransmitter, with_fcs

CARRIERS = 21  # no whole number of vectors
SHAPES = [("bpsk", 1, 1), ("bpsk", 2, 3), ("qpsk", 1, 2), ("16qam", 2, 2), ("64qam", 3, 4)]


def packet_map(rng, n, codewords, per_symbol):
    """Codewords that start inside symbols, shuffled within each, with some bits left out."""
    sent = np.delete(np.arange(n * codewords), slice(5, None, 9))
    places = np.pad(sent, (0, -len(sent) % per_symbol), constant_values=BitMap.FREE)
    return BitMap(n, rng.permuted(places.reshape(-1, per_symbol), axis=1), codewords, inverted=True)


def mmse_llrs(modulation, y, h, noise_var):
    """Max-log LLRs of [symbols, carriers, nr], by the textbook's unbiased filter."""
    labels = np.arange(2**modulation.bits)[:, None] >> np.arange(modulation.bits) & 1
    points = modulation.map(labels)[:, 0]
    if modulation.axes == 1:  # real symbols, so the samples count as twice as many real ones
        h, points, noise_var = h * modulation.unit, points / modulation.unit, noise_var / 2
        y, h = np.dstack([y.real, y.imag]), np.concatenate([h.real, h.imag], 2)
    noise = noise_var[:, None, None, None] * np.eye(h.shape[2])
    filters = np.linalg.solve(h @ h.conj().swapaxes(2, 3) + noise, h).conj()
    gain = np.einsum("skrt,skrt->skt", filters, h).real
    estimate = np.einsum("skrt,skr->skt", filters, y) / gain
    costs = abs(estimate[..., None] - points) ** 2 * (gain / (1 - gain))[..., None]
    costs = costs[..., None] * modulation.axes / 2
    with_zero, with_one = (np.where(labels == bit, costs, np.inf).min(3) for bit in (0, 1))
    return (with_zero - with_one).clip(-32, 32).reshape(1, -1)


def packets(rng, modulation, nt, nr, maps, words):
    """The inputs of a first pass, at an SNR where decoders still err, and each packet's LLRs."""
    h, parts = gaussian(rng, len(maps), CARRIERS, nr, nt).astype(np.complex64), []
    for bit_map, word, own in zip(maps, words, h, strict=True):
        sent = modulation.map(bit_map.slot_bits(word)).reshape(-1, CARRIERS, nt)
        levels = rng.choice([1, 1, 1, 3], len(sent)) * 2.5 * (nr - nt + 1) / 2**modulation.bits
        y = np.einsum("krt,skt->skr", own, sent)
        y += gaussian(rng, *y.shape) * np.sqrt(levels)[:, None, None]
        channels = np.broadcast_to(own, (len(y), *own.shape))
        parts.append((y, levels, bit_map.from_slots(mmse_llrs(modulation, y, channels, levels))))
    y, levels, llrs = zip(*parts, strict=True)
    return (np.concatenate(y).astype(np.complex64), h, np.concatenate(levels)[:, None]), llrs


@pytest.mark.parametrize(("name", "nt", "nr"), [*SHAPES, ("256qam", 1, 1)])
@pytest.mark.parametrize("encoders", [1, 2])
def test_viterbi_errs_as_it_does_behind_the_textbook_filter(
    rng, every_simd_target, name, nt, nr, encoders
):
    modulation, steps = tm.Modulation.named(name), np.array([700, 301, 450])
    sent = [np.pad(rng.integers(0, 2, (encoders, count - 6)), [(0, 0), (0, 6)]) for count in steps]
    words = [convolve(bits).reshape(encoders, -1, 2).swapaxes(0, 1).reshape(1, -1) for bits in sent]
    maps = [packet_map(rng, word.size, 1, CARRIERS * nt * modulation.bits) for word in words]
    inputs, llrs = packets(rng, modulation, nt, nr, maps, words)
    rows = FirstPass(modulation, maps, np.ones(3, bool), *inputs).viterbi(steps, encoders)
    errors = differences = 0
    for row, llr, bits in zip(rows, llrs, sent, strict=True):
        apart = llr.reshape(-1, encoders, 2).swapaxes(0, 1).reshape(encoders, -1)
        expected = Viterbi().decode(apart).bits
        errors += np.count_nonzero(expected != bits)
        differences += np.count_nonzero(expected != row[: bits.size].reshape(-1, encoders).T)
    assert 10 < errors < 0.4 * encoders * steps.sum()
    assert differences <= errors // 20


@pytest.mark.parametrize(("name", "nt", "nr"), SHAPES)
@pytest.mark.parametrize("source", ["wifi-648-324", "regular-256-128"])
def test_min_sum_decides_as_it_does_behind_the_textbook_filter(
    rng, every_simd_target, name, nt, nr, source
):
    modulation, code, counts = tm.Modulation.named(name), tm.Code.load(source), [3, 1, 7]
    words = [code.encode(rng.integers(0, 2, (count, code.k))) for count in counts]
    maps = [packet_map(rng, code.n, count, CARRIERS * nt * modulation.bits) for count in counts]
    inputs, llrs = packets(rng, modulation, nt, nr, maps, words)
    decoder = tm.Decoder(code, 2, schedule="layered", rule="normalised-min-sum", precision="int8")
    chosen, bits = np.array([True, False, True]), np.full((11, code.k), 7, np.uint8)
    ok = FirstPass(modulation, maps, chosen, *inputs).ldpc(decoder, bits)
    expected, rows = decoder.decode(np.concatenate(llrs)), chosen.repeat(counts)
    errors = np.count_nonzero(expected.codewords != np.concatenate(words))
    assert errors > 30
    assert np.count_nonzero(bits[rows] != expected.bits[rows]) <= errors // 30
    assert ok.tolist() == (expected.ok & rows).tolist()
    assert (bits[~rows] == 7).all()


def test_a_first_pass_refuses_what_does_not_fit_its_maps(rng):
    qpsk, maps = tm.Modulation.named("qpsk"), [BitMap(64, np.arange(64))]

    def first_pass(symbols, carriers):
        y, h = np.ones((symbols, carriers, 1), "c8"), np.ones((1, carriers, 1, 1), "c8")
        return FirstPass(qpsk, maps, np.ones(1, bool), y, h, np.ones(1))

    for call in (
        lambda: first_pass(4, 8),
        lambda: first_pass(3, 16),
        lambda: first_pass(2, 16).viterbi(np.array([33]), 1),
        lambda: first_pass(2, 16).ldpc(tm.Decoder("ccsds-128-64"), np.zeros((1, 64), np.uint8)),
    ):
        with pytest.raises(ValueError, match="a kernel was given a wrong"):
            call()


def without_a_first_pass(monkeypatch):
    monkeypatch.setattr(FirstPass, "ldpc", lambda self, decoder, bits: np.zeros(len(bits), bool))
    monkeypatch.setattr(
        FirstPass, "viterbi", lambda self, steps, _: np.zeros((len(steps), 99), "u1")
    )


@pytest.mark.parametrize(("ldpc", "snr_db"), [(True, 17), (False, 19)])
def test_it_loses_no_frame_that_the_receiver_alone_would_decode(rng, monkeypatch, ldpc, snr_db):
    transmitter = WifiTransmitter("ht", 12, ldpc=ldpc)
    sent = [transmitter.transmit(with_fcs(rng.bytes(400))) for _ in range(40)]
    samples = air.stream(rng, sent, 2, snr_db)
    found = {frame.offset for frame in WifiReceiver().receive(samples) if frame.ok}
    without_a_first_pass(monkeypatch)
    alone = {frame.offset for frame in WifiReceiver().receive(samples) if frame.ok}
    assert found >= alone
    assert 10 < len(alone) < 40


def test_strong_packets_never_reach_the_receiver_unless_another_was_chosen(rng, monkeypatch):
    data, sent = bursts(rng, [300] * 5)
    samples = air.stream(rng, sent, 3, 25)
    monkeypatch.setattr(tm.Receiver, "receive_packets", lambda *_: 1 / 0)
    found = BurstReceiver(3).receive(samples)
    assert good(found) == data
    assert {(packet.iterations, packet.retries) for packet in found} == {(1, 0)}
    with pytest.raises(ZeroDivisionError):
        BurstReceiver(3, "multi-sdr").receive(samples)


@given(st.lists(st.integers(0, 21), max_size=6), st.integers(0, 20), st.booleans())
def test_bits_are_packed_as_numpy_packs_them(kept, most, lowest_first):
    bits = np.random.default_rng(sum(kept)).integers(0, 2, (len(kept), 21), np.uint8)
    joined = bits[np.arange(21) < np.c_[kept]]
    expected = np.packbits(joined[: joined.size // 8 * 8], bitorder=["big", "little"][lowest_first])
    packed = kernels.pack_bits(bits, np.array(kept, np.int32), most, lowest_first)
    assert packed == expected[:most].tobytes()
    assert kernels.pack_bits(joined, None, most, lowest_first) == packed


@given(st.binary(max_size=300), st.binary(min_size=1, max_size=127))
def test_scrambling_repeats_its_sequence(octets, sequence):
    expected = bytes(octet ^ sequence[i % len(sequence)] for i, octet in enumerate(octets))
    assert kernels.scramble(octets, np.frombuffer(sequence, np.uint8)) == expected
