"""Wrong parameters and wiring get an error that names the fix; the wired loop's messages."""

import threading
import time

import numpy as np
import pmt
import pytest
from hypothesis import given
from hypothesis.extra.numpy import array_shapes, arrays
from hypothesis.strategies import sampled_from

from blocks import harness
from blocks.harness import Frames, data, run, source, tap, wire
from gnuradio import blocks, gr, turbomimo
from gnuradio.turbomimo.guard import GuardedBlock
from gnuradio.turbomimo.messages import from_vector, to_vector

CODE = "regular-256-128"


@pytest.mark.parametrize(
    ("block", "arguments", "options", "fix"),
    [
        ("ldpc_encoder", ["regular-256-182"], {}, "regular-256-128"),
        ("ldpc_encoder", [CODE], {"batch": 0}, "batch must be"),
        ("ldpc_decoder", [CODE], {"rule": "min-sum"}, "normalised-min-sum"),
        ("ldpc_decoder", [CODE], {"rule": "hard", "schedule": "layered"}, "has no options"),
        ("ldpc_decoder", [CODE], {"soft": "post"}, "posterior"),
        ("mimo_mapper", [CODE, 65], {}, "from 1 to 64"),
        ("mimo_mapper", [CODE, 2], {"modulation": "8psk"}, "16qam"),
        ("mimo_channel", [2, 3, 5, "matrices"], {"matrices": np.ones((2, 3))}, r"\[3, 2\]"),
        ("soft_detector", [CODE, 16, 16, "full-list"], {}, "candidates"),
        ("soft_detector", [CODE, 4, 0], {}, "nr must be"),
        ("turbo_receiver", [CODE, 32, 32, "multi-sdr"], {"radius": 9}, "smaller radius"),
        ("turbo_receiver", [CODE, 4, 4, "multisdr"], {}, "Did you mean 'multi-sdr'"),
        ("turbo_receiver", [CODE, 4, 4, "zf"], {"radius": 2}, "unknown zf option"),
        ("turbo_receiver", [CODE, 4, 4, "joint-sdr"], {"symbols": "randomisation"}, "bit-flip"),
        ("turbo_controller", [CODE, 4, 4, 0], {}, "iterations must be"),
        ("error_rate", [0], {}, "frame_length must be"),
    ],
)
def test_a_wrong_parameter_is_refused_before_the_run(block, arguments, options, fix):
    with pytest.raises(ValueError, match=fix):
        getattr(turbomimo, block)(*arguments, **options)


@pytest.mark.parametrize("block", ["turbo_receiver", "turbo_controller", "soft_detector"])
def test_a_receiver_does_not_run_without_the_channel(block):
    top, block = gr.top_block(), getattr(turbomimo, block)(CODE, 1, 1)
    top.connect(source(np.ones(128, np.complex64)), block)
    top.connect(block, blocks.null_sink(block.output_signature().sizeof_stream_item(0)))
    with pytest.raises(RuntimeError, match="insufficient connected input ports"):
        run(top)


def detector(**options):
    return turbomimo.loop_detector(CODE, **options)


def decoder(code=CODE):
    return turbomimo.loop_decoder(code)


def left_open(top, controller):
    first = detector()
    top.msg_connect(controller, "detect", first, "in")
    top.msg_connect(first, "out", decoder(), "in")


def wrong_decoder_returns(top, controller):
    left_open(top, controller)
    top.msg_connect(decoder(), "out", controller, "decoded")


MISTAKES = {
    "'decoded' is not connected": left_open,
    "'detect' is not connected": lambda top, end: top.msg_connect(decoder(), "out", end, "decoded"),
    "'out' is not connected": wrong_decoder_returns,
    "has no 'llr'": lambda *start: wire(*start, decoder(), detector()),
    "has no 'posterior'": lambda *start: wire(*start, detector()),
    "another code": lambda *start: wire(*start, detector(), decoder("wifi-648-324")),
    "has qpsk and this block bpsk": lambda *start: wire(
        *start, detector(modulation="bpsk"), decoder()
    ),
    "came back twice": lambda *start: [wire(*start, detector(), decoder()) for _ in range(2)],
    "randomisation cannot feed": lambda *start: wire(
        *start, detector(detector="joint-sdr", symbols="randomisation"), decoder()
    ),
}


@pytest.mark.parametrize("cause", MISTAKES)
def test_a_mistake_in_the_loop_ends_the_flowgraph(cause, caplog):
    frames, top = Frames.draw(4, 0), gr.top_block()
    controller = turbomimo.turbo_controller(*frames.shape)
    MISTAKES[cause](top, controller)
    frames.feed(top, controller, repeat=True)
    top.connect(controller, blocks.null_sink(1))
    run(top)
    assert cause in caplog.text


class Gate(GuardedBlock):
    """A user's block in the loop, which holds messages up until it is opened."""

    def __init__(self):
        super().__init__("gate")
        self.opened, self.seen = threading.Event(), []
        self.on_message("in", self.hold)
        self.message_port_register_out(pmt.intern("out"))

    def hold(self, message):
        self.seen.append(message)
        self.opened.wait(harness.TIMEOUT)
        self.message_port_pub(pmt.intern("out"), message)


def test_the_controller_sleeps_and_keeps_its_input_while_a_batch_is_out(monkeypatch):
    looks = []
    frames, top, gate = Frames.draw(100, 15), gr.top_block(), Gate()
    controller = wire(top, turbomimo.turbo_controller(*frames.shape), detector(), gate, decoder())
    waiting = controller.waiting
    monkeypatch.setattr(controller, "waiting", lambda port: looks.append(port) or waiting(port))
    frames.feed(top, controller)
    output = tap(top, controller, np.uint8)
    began = time.monotonic()
    top.start()
    harness.wait_until(lambda: gate.seen)
    time.sleep(0.3)
    held = controller.nitems_read(0), len(gate.seen), gate.nmsgs(pmt.intern("in"))
    looks_per_second = len(looks) / (time.monotonic() - began)
    gate.opened.set()
    harness.finish(top)
    assert held == (0, 1, 0)
    assert looks_per_second < 1000
    np.testing.assert_array_equal(data(output, 128), frames.bits)
    first = pmt.to_python(gate.seen[0])
    assert first["llr"].shape == (len(first["rows"]) * 256,)


@given(
    arrays(sampled_from([np.uint8, np.int32, np.float32, np.complex64]), array_shapes(min_side=0))
)
def test_arrays_cross_messages_as_pmt_itself_reads_them(array):
    vector = to_vector(array.T)
    assert from_vector(vector).tobytes() == array.T.tobytes()
    np.testing.assert_array_equal(pmt.to_python(vector), array.T.ravel())
