"""The fused block, the wired loop and the feed-forward chain, against the library."""

import numpy as np
import pytest

import turbomimo as tm
from blocks.harness import (
    Frames,
    data,
    outcomes,
    receiver,
    run,
    source,
    tagged,
    tap,
    transmit,
    wire,
)
from gnuradio import gr, turbomimo

SMALL = tm.Code.peg(48, 24)
PUNCTURED = tm.Code.load("5g-200-100")
REPEATED = tm.Code(SMALL.parity_check, sent=np.r_[4:48, 10:30])
CODES = {
    "crc": tm.Code.load("regular-256-128", crc="crc16"),
    "punctured": PUNCTURED,
    "repeated": REPEATED,
}


def assert_as_library(top, block, frames, expected):
    frames.feed(top, block)
    output = tap(top, block, np.uint8)
    run(top)
    k = frames.code.k
    np.testing.assert_array_equal(data(output, k), expected.bits)
    assert tagged(output, "decoded") == outcomes(expected.status, expected.iterations, k)


def frames_for(name):
    return Frames.draw(3, 4, SMALL) if name == "joint-box" else Frames.draw(40, 4)


@pytest.mark.parametrize("name", tm.RECEIVERS)
def test_the_fused_block_has_every_receiver(name):
    frames = frames_for(name)
    expected = tm.Receiver(frames.code, name).receive(*frames.signals)
    block = turbomimo.turbo_receiver(*frames.shape, name)
    assert_as_library(gr.top_block(), block, frames, expected)


@pytest.mark.parametrize("name", tm.DETECTORS)
def test_the_wired_loop_has_every_detector(name):
    frames, top = frames_for(name), gr.top_block()
    expected = tm.Receiver(frames.code, name).receive(*frames.signals)
    loop = turbomimo.loop_detector(frames.code, name), turbomimo.loop_decoder(frames.code)
    assert_as_library(
        top, wire(top, turbomimo.turbo_controller(*frames.shape), *loop), frames, expected
    )


@pytest.mark.parametrize(
    ("name", "detecting", "decoding"),
    [
        ("multi-sdr", {"radius": 1, "clip": 5}, {"schedule": "layered"}),
        ("single-sdr", {"first": "ep"}, {"carry": True}),
        ("k-best", {"survivors": 4}, {"rule": "offset-min-sum", "carry": True}),
        ("joint-sdr", {"symbols": "randomisation"}, {"rule": "bit-flip"}),
        ("disjoint-sdr", {"symbols": "rank-1"}, {"rule": "hard"}),
    ],
)
def test_options_mean_the_same_in_loop_block_and_library(name, detecting, decoding):
    frames, top = Frames.draw(60, 4), gr.top_block()
    options = detecting | {key.replace("rule", "decoder"): decoding[key] for key in decoding}
    options["decoder_iterations"] = 6
    expected = tm.Receiver(frames.code, name, 5, **options).receive(*frames.signals)
    detector = turbomimo.loop_detector(frames.code, name, **detecting)
    decoder = turbomimo.loop_decoder(frames.code, 6, **decoding)
    controller = wire(top, turbomimo.turbo_controller(*frames.shape, 5), detector, decoder)
    assert_as_library(top, controller, frames, expected)
    fused = turbomimo.turbo_receiver(*frames.shape, name, 5, **options)
    assert_as_library(gr.top_block(), fused, frames, expected)


def test_the_default_is_cascade_and_its_tags_tell_three_outcomes_apart():
    frames = Frames.draw(300, 3)
    expected = tm.Receiver(frames.code, "cascade").receive(*frames.signals)
    assert set(expected.status) == set(tm.Status)
    assert_as_library(gr.top_block(), turbomimo.turbo_receiver(*frames.shape), frames, expected)
    lazy = tm.Receiver(frames.code, "cascade", effort=0).receive(*frames.signals)
    assert lazy.ok.sum() < expected.ok.sum()
    block = turbomimo.turbo_receiver(*frames.shape, effort=0)
    assert_as_library(gr.top_block(), block, frames, lazy)


@pytest.mark.parametrize("form", ["fused", "wired", "chain"])
@pytest.mark.parametrize("modulation", tm.MODULATIONS)
@pytest.mark.parametrize("kind", CODES)
def test_every_code_and_modulation_crosses_a_noisy_link(kind, modulation, form, rng):
    code, top = CODES[kind], gr.top_block()
    layout = {"modulation": modulation, "interleaver": 5}
    if form == "fused":
        first = last = turbomimo.turbo_receiver(code, 3, 5, **layout)
    elif form == "wired":
        loop = turbomimo.loop_detector(code, **layout), turbomimo.loop_decoder(code)
        first = last = wire(
            top, turbomimo.turbo_controller(code, 3, 5, modulation=modulation), *loop
        )
    else:
        first, last = (
            turbomimo.soft_detector(code, 3, 5, "ep", **layout),
            turbomimo.ldpc_decoder(code),
        )
        top.connect(first, last)
    bits = rng.integers(0, 2, (7, code.k), np.uint8)
    snr_db = 4 + 3 * tm.Modulation.named(modulation).bits
    transmit(top, source(bits), code, turbomimo.mimo_channel(3, 5, snr_db), first, **layout)
    output = tap(top, last, np.uint8)
    run(top)
    np.testing.assert_array_equal(data(output, code.k), bits)
    assert [value["ok"] for _, value in tagged(output, "decoded")] == [True] * 7


@pytest.mark.parametrize("name", tm.DETECTORS)
def test_the_stream_detector_gives_llrs_that_depuncture_to_the_librarys(name):
    frames, top = Frames.draw(3, 6, REPEATED, nt=2, nr=3), gr.top_block()
    block = turbomimo.soft_detector(*frames.shape, name)
    frames.feed(top, block)
    output = tap(top, block, np.float32)
    run(top)
    expected = tm.detector(name, REPEATED).detect(*frames.signals)
    found = REPEATED.depuncture(data(output, REPEATED.sent_length))
    np.testing.assert_array_equal(found[:, 4:], expected[:, 4:])


def test_the_controller_gives_out_the_decisions_before_decoding():
    frames, top = Frames.draw(40, 4, PUNCTURED), gr.top_block()
    controller = receiver(top, "wired", *frames.shape)
    frames.feed(top, controller)
    tap(top, controller, np.uint8)
    undecoded = tap(top, (controller, 1), np.uint8)
    run(top)
    llr = tm.detector("multi-sdr", PUNCTURED).detect(*frames.signals)
    np.testing.assert_array_equal(data(undecoded, 200), llr[:, PUNCTURED.sent] > 0)


@pytest.mark.parametrize("form", ["fused", "wired"])
@pytest.mark.parametrize("spoilt", [[1, 4, 6], list(range(8))])
def test_a_frame_with_nan_or_inf_fails_alone(form, spoilt):
    frames, top = Frames.draw(8, 15), gr.top_block()
    for frame in spoilt:
        frames.signals[frame % 3][frame, 5] = [np.nan, np.inf][frame % 2]
    block = receiver(top, form, *frames.shape)
    frames.feed(top, block)
    output = tap(top, block, np.uint8)
    run(top)
    good = [frame not in spoilt for frame in range(8)]
    assert [value["ok"] for _, value in tagged(output, "decoded")] == good
    np.testing.assert_array_equal(data(output, 128)[good], frames.bits[good])


@pytest.mark.parametrize(
    ("snr_db", "matrix"), [(np.inf, np.eye(2)), (200, np.ones((2, 2))), (10, np.zeros((2, 2)))]
)
def test_no_noise_and_singular_channels_give_finite_llrs(snr_db, matrix, rng):
    top, bits = gr.top_block(), rng.integers(0, 2, (4, SMALL.k), np.uint8)
    channel = turbomimo.mimo_channel(2, 2, snr_db, "matrices", matrices=matrix)
    detector, decoder = turbomimo.soft_detector(SMALL, 2, 2), turbomimo.ldpc_decoder(SMALL)
    transmit(top, source(bits), SMALL, channel, detector)
    top.connect(detector, decoder)
    output = tap(top, decoder, np.uint8)
    soft = tap(top, detector, np.float32), tap(top, (decoder, 1), np.float32)
    run(top)
    assert np.isfinite([data(each, 48) for each in soft]).sum() == 2 * 4 * 48
    assert (data(output, SMALL.k) == bits).all() or np.linalg.matrix_rank(matrix) < 2
