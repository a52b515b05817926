"""The front end's estimators and compiled loops, against direct formulas."""

import numpy as np
import pytest

import turbomimo as tm
from link.air import echoes, gaussian
from turbomimo._core.native import ofdm as kernels
from turbomimo.ofdm import Locks, Numerology, Preamble, alamouti, correlation, prospects
from turbomimo.ofdm.estimation import denoise, timing, whiten, window_shift


def numerology(length):
    edge = length * 13 // 32
    return Numerology(length, length // 4, np.r_[-edge:0, 1 : edge + 1], [-11, -5, 5, 11])


def chirp(tones):
    """Of the third order, as a shift in frequency would turn one of the second into a delay."""
    return np.exp(0.37j * tones.carriers.astype(float) ** 3)


def preamble(length=64):
    tones = numerology(length)
    return Preamble(tones, chirp(tones), (0, length), whole_offsets=(-2, 0, 2))


@pytest.mark.parametrize(("taps", "left"), [(1, 0.2), (16, 0.45)])
@pytest.mark.parametrize(("length", "noise_var"), [(64, 0.3), (64, 0.03), (64, 0.001), (128, 0.1)])
def test_denoising_removes_most_of_the_error_and_knows_the_rest(rng, taps, left, length, noise_var):
    tones = numerology(length)
    truth = np.fft.fft(echoes(rng, 4, 100, taps), length)[..., tones.carriers]
    measured = truth + noise_var**0.5 * gaussian(rng, *truth.shape)
    estimate, claimed = denoise(tones, measured.astype(np.complex64), np.full(100, noise_var))
    error = np.mean(abs(estimate - truth) ** 2)
    assert error < (left if noise_var > 0.1 else 0.5) * noise_var
    assert 0.6 < claimed.mean() / error < 1.7


def test_denoising_interpolates_subcarriers_that_were_not_measured(rng):
    tones = numerology(64)
    carriers = tones.carriers[np.r_[tones.data, tones.pilots]]
    truth = np.fft.fft(echoes(rng, 4, 20, 8), 64)[..., carriers]
    measured = (truth + 0.03 * gaussian(rng, *truth.shape))[..., :48]
    estimate, _ = denoise(tones, measured, np.full(20, 0.03**2), carriers)
    assert np.mean(abs(estimate - truth)[..., 48:] ** 2) < 3 * 0.03**2


@pytest.mark.parametrize("length", [64, 128, 256])
@pytest.mark.parametrize("delay", [-13, 0, 30])
def test_the_window_centres_a_path_in_the_prefix(every_simd_target, length, delay):
    tones = numerology(length)
    response = np.exp(-2j * np.pi * delay * tones.carriers / length)[None, None]
    assert window_shift(tones, response) == [delay - tones.prefix // 2]


def test_whitening_is_diagonal_unless_the_noise_has_a_direction(rng, every_simd_target):
    mixing = np.array([np.diag([1, 30, 0.1]), np.eye(3) + 10 * np.outer([1, 1j, -1], [1, 0, 0])])
    noise = np.einsum("bij,brjk->brik", mixing, gaussian(rng, 2, 8, 3, 500))
    whiteners, dependence = whiten(noise + gaussian(rng, 2, 1, 3, 500))
    white = whiteners @ mixing
    np.testing.assert_allclose(white @ white.conj().swapaxes(1, 2), [np.eye(3)] * 2, atol=0.07)
    assert (np.count_nonzero(whiteners[0]), dependence[0]) == (3, 0)
    assert dependence[1] > 5


@pytest.mark.parametrize(("lag", "span"), [(16, 48), (32, 96), (64, 16)])
def test_correlation(rng, every_simd_target, lag, span):
    x = (gaussian(rng, 3, 9000) * [[1], [1e6], [1e-6]]).astype(np.complex64)
    firsts = np.arange(5, 9001 - lag - span, 16)[:, None] + np.arange(span)
    early, late = x[:, firsts], x[:, firsts + lag]
    ratios = 2 * (late * early.conj()).sum(2) / (abs(early) ** 2 + abs(late) ** 2).sum(2)
    np.testing.assert_allclose(correlation(x, 5, lag, span), ratios.mean(0), atol=1e-5)


@pytest.mark.parametrize("length", [32, 64, 256])
def test_the_phase_is_exact_at_the_end_of_the_longest_burst(rng, every_simd_target, length):
    tones, last = numerology(length), 660000
    sent = gaussian(rng, 1, 1, len(tones.carriers)).astype(np.complex64)
    samples = np.zeros((1, last + length), np.complex64)
    times = np.arange(last - tones.prefix, last + length)
    samples[:, times] = tones.modulate(sent) * np.exp(2j * np.pi * 4.37 / length * times)
    seen = tones.demodulate(samples, np.array([0]), np.array([last]), np.array([4.37]))
    np.testing.assert_allclose(seen[:, 0], sent, atol=2e-5)


def test_windows_are_whitened_and_turned(rng, every_simd_target):
    x, mixing = gaussian(rng, 3, 700).astype(np.complex64), gaussian(rng, 2, 3, 3)
    positions, burst = np.array([9, 90, 171, 400, 636]), np.array([0, 0, 0, 1, 1])
    starts, offsets, wobble = np.array([2, 390]), np.array([0.3, -2.2]), rng.normal(0, 0.1, 5)
    times = positions[:, None] + np.arange(64)
    turns = offsets[burst, None] * (times - starts[burst, None])
    turns += wobble[:, None] * (np.arange(64) - 31.5)
    blocks = mixing[burst] @ x[:, times].swapaxes(0, 1) * np.exp(-2j * np.pi / 64 * turns)[:, None]
    tones, locks = numerology(64), Locks(starts, offsets, mixing)
    y, pilots = tones.transform_payloads(x, locks, positions, [0, 3, 5], wobble)
    expected = np.fft.fft(blocks)[..., tones.carriers] * 52**0.5 / 64
    np.testing.assert_allclose(y, expected[..., tones.data].swapaxes(1, 2), atol=1e-4)
    np.testing.assert_allclose(pilots, expected[..., tones.pilots], atol=1e-4)


@pytest.mark.parametrize("antennas", [1, 3])
def test_snapshots_are_turned(rng, every_simd_target, antennas):
    carriers, y = rng.permutation(256)[:30] - 128, gaussian(rng, 200, 30, antennas).astype("c8")
    slopes, turns = np.r_[np.linspace(0, 0.03, 150), rng.normal(0, 0.1, 50)], y[:, 0].copy()
    turns[::2] = turns[::2, :1]
    expected = y * turns[:, None] * np.exp(1j * np.outer(slopes, carriers))[..., None]
    kernels.turn_snapshots(y, carriers, turns, slopes)
    np.testing.assert_allclose(y, expected, rtol=5e-4)


@pytest.mark.parametrize(("noise_var", "tolerance"), [(0.1, 1e-4), (1e-4, 2e-3)])
def test_smoothing_is_the_wiener_filter(rng, every_simd_target, noise_var, tolerance):
    carriers, doubt = rng.permutation(60) - 30, np.r_[[1.5] * 20, [4.5] * 108]
    known, taper, delays = carriers[:55], rng.uniform(0.5, 1.5, 55), np.arange(128) / 128
    response = np.fft.fft(gaussian(rng, 19, 3, 12) / 4, 128)[..., known]
    response += noise_var**0.5 * gaussian(rng, *response.shape)
    echoes = response * taper @ np.exp(2j * np.pi * np.outer(known, delays)) / 55
    profile = np.maximum((abs(echoes) ** 2).mean(1) - doubt * noise_var / 55, 0)
    matrix = np.fft.fft(profile)[:, carriers[:, None] - known] * 55 / 128
    wiener = matrix @ np.linalg.inv(matrix[:, :55] + noise_var * np.eye(55))
    plan = kernels.Smoothing(55, carriers, known, taper, [], [], doubt)
    seen, _ = plan.smooth(response, np.full(19, noise_var))
    np.testing.assert_allclose(seen, response @ wiener.swapaxes(1, 2), atol=tolerance)


@pytest.mark.parametrize("length", [1024, 4096, 16384])
@pytest.mark.parametrize("share", [1, 0.7])
def test_a_line_is_found_in_its_bin(rng, every_simd_target, length, share):
    times = np.arange(int(share * length))
    noise = (gaussian(rng, 2, len(times)) * [[1], [1e4]]).astype(np.complex64)
    assert kernels.find_line(noise, length) == -1
    for line in rng.integers(0, length, 8):
        tone = [[0.4], [4e3j]] * np.exp(2j * np.pi * line / length * times)
        assert kernels.find_line((noise + tone).astype(np.complex64), length) == line


def openings(rng, length, antennas, snr_db, count=19):
    """Two known symbols and two others, through one path each, with noise between the bursts."""
    tones, spacing = numerology(length), 8 * length
    sent = 1j ** rng.integers(0, 4, (count, 2, len(tones.carriers)))
    sent[..., tones.pilots] = 1
    known = tones.periods(chirp(tones))
    samples, offsets = np.zeros((antennas, count, spacing), complex), rng.uniform(-2.4, 2.4, count)
    for burst, (symbols, offset) in enumerate(zip(sent, offsets, strict=True)):
        signal = np.r_[known[length // 2 :], known, known, tones.modulate(symbols[None])[0]]
        signal = signal * np.exp(2j * np.pi * offset / length * np.arange(len(signal)))
        path = np.exp(2j * np.pi * rng.random((antennas, 1)))
        samples[:, burst, length // 2 :][:, : len(signal)] = path * signal
    # A subcarrier has the noise of its own share of the band.
    deviation = (10 ** (-snr_db / 10) * length / len(tones.carriers)) ** 0.5
    samples = samples.reshape(antennas, -1) + deviation * gaussian(rng, antennas, count * spacing)
    return samples.astype(np.complex64), length + spacing * np.arange(count), offsets, sent


@pytest.mark.parametrize(("length", "antennas", "snr_db"), [(64, 1, 25), (64, 3, 10), (256, 2, 20)])
def test_a_preamble_gives_timing_offset_noise_and_header(
    rng, every_simd_target, length, antennas, snr_db
):
    samples, starts, offsets, sent = openings(rng, length, antennas, snr_db)
    tones, reader = numerology(length), preamble(length)
    # Detection is a little late and knows the offset modulo 2. Every other candidate is noise.
    candidates = np.c_[starts + 5, starts + 5 * length].ravel()
    rough = (offsets + 1) % 2 - 1 + rng.uniform(-0.02, 0.02, len(starts))
    locks = reader.lock(samples, candidates, rough.repeat(2))
    np.testing.assert_allclose(locks.starts, starts - tones.prefix // 2, atol=1)
    np.testing.assert_allclose(locks.frequencies, offsets, atol=0.02)

    windows = 2 * length + tones.prefix + tones.symbol_length * np.arange(2)
    heard = reader.hear(samples, locks, windows, np.ones((2, 4)))
    assert np.mean(abs(np.angle(heard.matched * sent.conj())) < np.pi / 4) > 0.995
    better = reader.retrain(heard, sent)
    assert np.std(better.frequencies - offsets) < 0.5 * np.std(locks.frequencies - offsets)
    whiteners = better.whiteners
    gains = np.einsum("baa->ba", whiteners).real ** 2
    assert 10 * np.log10(gains.mean()) == pytest.approx(snr_db, abs=0.4)


def test_a_burst_is_read_alike_alone_and_among_others(rng, every_simd_target):
    samples, starts, offsets, sent = openings(rng, 64, 2, 14.5)
    reader, windows, pilots = preamble(), np.array([144, 224]), np.ones((2, 4))

    def read(rows):
        heard = reader.hear(
            samples, reader.lock(samples, starts[rows], offsets[rows]), windows, pilots
        )
        return heard.matched, *vars(reader.retrain(heard, sent[rows])).values()

    together = read(slice(None))
    for burst in 0, 7, 18:
        for alone, among in zip(read([burst]), together, strict=True):
            np.testing.assert_array_equal(alone[0], among[burst])


@pytest.mark.parametrize("size", [1, 4, 9, 52])
def test_solve_hermitian(rng, size):
    factors, rows = gaussian(rng, 3, size, size + 2), gaussian(rng, 3, 5, size)
    matrices = factors @ factors.conj().swapaxes(1, 2)
    solutions = kernels.solve_hermitian(matrices, rows)
    np.testing.assert_allclose(np.einsum("bij,bmj->bmi", matrices, solutions), rows, atol=1e-9)


@pytest.mark.parametrize(("name", "snr_db", "bits"), [("bpsk", -2.82, 0.5), ("16qam", 9.3, 3)])
def test_information_follows_the_published_limits(name, snr_db, bits):
    # Rate 1/2 on BPSK needs an Eb/N0 of 0.19 dB, and rate 3/4 on 16-QAM one of 4.53 dB.
    modulation, h = tm.Modulation.named(name), np.eye(2)[None, None] * 10 ** (snr_db / 20)
    share = kernels.information(h, [0], [1], [0], prospects._table(modulation), 0.125)
    assert share[0] * modulation.bits == pytest.approx(bits, rel=0.005)


def test_wild_values_are_blanked_and_counted(rng, every_simd_target):
    x = gaussian(rng, 2, 37).astype(np.complex64)
    wild, copied = x.copy(), np.empty_like(x)
    wild.real[0, [0, 36]], wild.imag[1, 20] = (np.nan, -np.inf), 2e15
    x.real[0, [0, 36]] = x.imag[1, 20] = 0
    assert kernels.copy_tame(wild, copied) == 3
    np.testing.assert_array_equal(copied, x)


def test_alamouti_combining_separates_the_pair(rng):
    sent, h = gaussian(rng, 4, 5, 1), np.broadcast_to(gaussian(rng, 5, 3, 2), (4, 5, 3, 2))
    streams = np.dstack([sent, np.stack([-sent[1], sent[0], -sent[3], sent[2]]).conj()])
    np.testing.assert_array_equal(alamouti.encode(sent), streams)
    y, gain = alamouti.combine(np.einsum("skrt,skt->skr", h, streams), h)
    np.testing.assert_allclose(gain[..., 0, 0], np.linalg.norm(h, axis=(2, 3)), rtol=1e-5)
    np.testing.assert_allclose(y, gain[..., 0] * sent, atol=1e-5)


ONE = np.eye(2)[None]


@pytest.mark.parametrize(
    "call",
    [
        lambda x: kernels.correlate(x, -1, 32),
        lambda x: kernels.copy_tame(x, x[:, :99]),
        lambda x: kernels.transform(x, 64, [1], 0, [37], [0, 1], [0], [0.0], ONE, 1, None),
        lambda x: kernels.transform(x, 64, [1], 0, [-1], [0, 1], [0], [0.0], ONE, 1, None),
        lambda x: kernels.transform(x, 64, [1], 0, [0], [0, 2], [0], [0.0], ONE, 1, None),
        lambda x: kernels.transform(x, 48, [1], 0, [0], [0, 1], [0], [0.0], ONE, 1, None),
        lambda x: kernels.cancel_tone(x[:, ::2], 8, 0.1),
        lambda x: kernels.turn_snapshots(x[None], [32], x[:1], [0]),
        lambda x: kernels.find_line(x, 64),
        lambda x: kernels.mix(ONE, x[None, None, :1]),
        lambda x: kernels.solve_hermitian(x[None], x[None]),
        lambda x: kernels.Smoothing(2, [1, 3], [1, 3, 2], [1] * 3, [2] * 6, [1] * 6, [1] * 64),
        lambda x: kernels.Timing([1, 2], [1], [0] * 64),
        lambda x: timing(numerology(64)).shifts(x[None]),
        lambda x: preamble().lock(x[:, :63], np.array([0]), np.zeros(1)),
        lambda x: preamble().hear(x, Locks([0], [0], ONE), np.array([128]), np.ones((2, 4))),
        lambda x: kernels.expected_pilots(x[None, None], x[None, :1], [0, 1]),
        lambda x: kernels.follow_phase(x[None], x[None], [0, 0, 1], [0, 0]),
    ],
)
def test_loops_refuse_to_reach_outside_their_arrays(call):
    with pytest.raises(ValueError, match="wrong shape or index"):
        call(np.zeros((2, 100), np.complex64))
