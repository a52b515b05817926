"""The mapper, the channel and the error-rate probe."""

import numpy as np
import pytest

import turbomimo as tm
from blocks import harness
from blocks.harness import data, halt, run, source, tag, tagged, tap
from gnuradio import blocks, gr, turbomimo


def test_qpsk_fills_antennas_first_and_pads_with_zero_bits(rng):
    code, top = tm.Code.load("regular-256-128"), gr.top_block()
    words, block = rng.integers(0, 2, (5, 256), np.uint8), turbomimo.mimo_mapper(code, 3)
    top.connect(source(words), block)
    antennas = [tap(top, (block, index), np.complex64) for index in range(3)]
    run(top)
    signs = 1 - 2.0 * np.pad(words, [(0, 0), (0, 2)])
    expected = (signs[:, 0::2] + 1j * signs[:, 1::2]) / np.sqrt(2)
    found = np.stack([data(each, 43) for each in antennas], axis=-1)
    np.testing.assert_allclose(found.reshape(5, -1), expected, atol=1e-6)


def cross(block, symbols, nr, *max_noutput_items, tags=()):
    top, nt = gr.top_block(), symbols.shape[1]
    for index in range(nt):
        top.connect(source(symbols[:, index], tags=tags), (block, index))
    antennas = [tap(top, (block, index), np.complex64) for index in range(nr)]
    h, noise = tap(top, (block, nr), np.complex64, nr * nt), tap(top, (block, nr + 1), np.float32)
    run(top, *max_noutput_items)
    y = np.hstack([data(each, 1) for each in antennas])
    return y, data(h, nr * nt).reshape(-1, nr, nt), data(noise, 1), antennas


@pytest.fixture
def symbols(rng):
    return np.exp(2j * np.pi * rng.random((6000, 2))).astype(np.complex64)


@pytest.mark.parametrize(
    ("options", "different"),
    [
        ({}, 6000),
        ({"coherence": 7}, 858),
        ({"kind": "rician", "k_factor": 2, "correlation": 0.5}, 6000),
        ({"kind": "matrices", "matrices": [[1, 1j], [-1, 1], [1, 1]]}, 1),
    ],
)
def test_the_channel_tells_the_truth_whatever_the_batches(options, different, symbols):
    y, h, noise_var, _ = cross(turbomimo.mimo_channel(2, 3, 10, **options), symbols, 3)
    noise = y - np.einsum("srt,st->sr", h, symbols)
    np.testing.assert_allclose(noise_var, 0.2, rtol=1e-6)
    assert np.mean(np.abs(noise) ** 2) == pytest.approx(0.2, rel=0.04)
    assert len(np.unique(h[:, 0, 0])) == different
    again = cross(turbomimo.mimo_channel(2, 3, 10, batch=333, **options), symbols, 3, 100)
    np.testing.assert_array_equal(again[0], y)
    assert (cross(turbomimo.mimo_channel(2, 3, 10, seed=1, **options), symbols, 3)[0] != y).all()


def test_tags_keep_their_place_on_every_antenna(symbols):
    antennas = cross(turbomimo.mimo_channel(2, 3, 10), symbols, 3, tags=[tag(4321, "mark")])[3]
    assert [tagged(each, "mark") for each in antennas] == [[(4321, 0)]] * 3


def test_the_snr_changes_while_running():
    top, block = gr.top_block(), turbomimo.mimo_channel(1, 1, 0, "awgn", batch=1000)
    y, noise_var = blocks.probe_signal_c(), blocks.probe_signal_f()
    top.connect(blocks.null_source(8), block, y)
    top.connect((block, 1), blocks.null_sink(8))
    top.connect((block, 2), noise_var)
    top.start()
    harness.wait_until(lambda: noise_var.level() == 1 and y.level() != 0)
    with pytest.raises(ValueError, match="snr_db"):
        block.set_snr_db(float("nan"))
    block.set_snr_db(np.inf)
    harness.wait_until(lambda: noise_var.level() == 0 and y.level() == 0)
    halt(top)
    assert block.snr_db() == np.inf


def test_antenna_signals_go_through_files(tmp_path):
    frames, top = harness.Frames.draw(5, 15, nt=2, nr=2), gr.top_block()
    block = turbomimo.turbo_receiver(*frames.shape)
    for index, array in enumerate([frames.y[..., 0], frames.y[..., 1], frames.h]):
        array.tofile(tmp_path / str(index))
        top.connect(
            blocks.file_source(array[0, 0].nbytes, str(tmp_path / str(index))), (block, index)
        )
    top.connect(source(frames.noise_var[0, :1], repeat=True), (block, 3))
    output = tap(top, block, np.uint8)
    run(top)
    np.testing.assert_array_equal(data(output, 128), frames.bits)


def compare(probe, sent, received, outputs=0):
    top = gr.top_block()
    top.connect(source(sent), (probe, 0))
    top.connect(source(received), (probe, 1))
    rates = [tap(top, (probe, index), np.float32) for index in range(outputs)]
    run(top)
    return [each.data() for each in rates]


@pytest.mark.parametrize("window", [0, 1, 10])
def test_running_error_rates(window, rng):
    sent, flips = rng.integers(0, 2, (100, 20), np.uint8), rng.random((100, 20)) < 0.03
    ber, fer = compare(turbomimo.error_rate(20, window=window, batch=7), sent, sent ^ flips, 2)
    seen = [flips[:end][-window:] for end in range(1, 101)]
    np.testing.assert_allclose(ber, [each.mean() for each in seen], rtol=1e-6)
    np.testing.assert_allclose(fer, [each.any(axis=1).mean() for each in seen], rtol=1e-6)


def test_the_probe_counts_reports_and_resets(capsys):
    sent, received = np.zeros((2, 4, 100_000), np.uint8)
    received[1, :3] = received[3, -1] = 1
    probe = turbomimo.error_rate(100_000, report="Link")
    compare(probe, sent, received)
    assert capsys.readouterr().out == (
        "Link: BER 1.00e-05 (4 of 400,000 bits), FER 5.00e-01 (2 of 4 frames)\n"
    )
    probe.reset()
    assert probe.counts() == (0, 0, 0, 0)
    compare(probe, sent[3:], received[3:])
    assert probe.counts() == (1, 1, 100_000, 1)
