import gc
import weakref

import numpy as np
import pmt
import pytest

from blocks.harness import finish, run, sink, source, tap, wait_until
from gnuradio import blocks, gr, pdu
from gnuradio.turbomimo.guard import DONE, SYSTEM, GuardedBlock, Held


class Copy(GuardedBlock):
    def __init__(self, fails_in=None):
        super().__init__("copy", [np.uint8], [np.uint8])
        self.fails_in = fails_in

    def visit(self, place):
        if place == self.fails_in:
            raise ValueError(f"trouble in {place}")

    def begin(self):
        self.visit("begin")

    def step(self, inputs, outputs):
        self.visit("step")
        count = min(len(inputs[0]), len(outputs[0]))
        outputs[0][:count] = inputs[0][:count]
        self.consume_each(count)
        return np.int64(count)

    def end(self):
        self.visit("end")


class Listener(GuardedBlock):
    def __init__(self, handler):
        super().__init__("listener")
        self.on_message("in", handler)


class Wrapper(Held, gr.hier_block2):
    def __init__(self, fails_in=None):
        byte = gr.io_signature(1, 1, 1)
        gr.hier_block2.__init__(self, "wrapper", byte, byte)
        self.connect(self, Copy(fails_in), self)


BYTES = np.arange(200, dtype=np.uint8)


@pytest.mark.parametrize("place", ["begin", "step", "end"])
def test_an_error_ends_the_flowgraph_with_a_message(place, caplog):
    top, block = gr.top_block(), Copy(place)
    top.connect(source(BYTES, repeat=place != "end"), block, blocks.null_sink(1))
    run(top)
    assert str(block.error) == f"trouble in {place}"
    assert f"{block.alias()}: error: trouble in {place}" in caplog.text


@pytest.mark.parametrize("kind", [Copy, Wrapper])
def test_an_error_also_ends_a_slow_source_and_a_separate_branch(kind, caplog):
    top = gr.top_block()
    top.connect(blocks.null_source(1), blocks.throttle(1, 1e5), blocks.null_sink(1))
    top.connect(source(BYTES, repeat=True), kind("step"), blocks.null_sink(1))
    run(top)
    assert "trouble in step" in caplog.text


def test_an_error_inside_a_users_hierarchical_block_ends_a_generated_flowgraph(caplog):
    class Plain(gr.hier_block2):
        __init__ = Wrapper.__init__

    class Generated(gr.top_block):
        def __init__(self):
            super().__init__()
            self.connect(blocks.null_source(1), blocks.throttle(1, 1e5), blocks.null_sink(1))
            self.connect(source(BYTES), Plain("step"), blocks.null_sink(1))

    top = Generated()
    gc.collect()
    run(top)
    assert "trouble in step" in caplog.text


def test_an_error_in_a_message_handler_ends_the_flowgraph(caplog):
    top, block = gr.top_block(), Listener(lambda message: {}["missing"])
    top.msg_connect(blocks.message_strobe(pmt.PMT_T, 5), "strobe", block, "in")
    run(top)
    assert isinstance(block.error, KeyError)
    assert "Traceback" in caplog.text


def test_a_flowgraph_runs_again_after_an_error():
    top, block, origin = gr.top_block(), Copy("step"), source(BYTES)
    top.connect(origin, block)
    output = tap(top, block, np.uint8)
    run(top)
    block.fails_in = None
    origin.rewind()
    run(top)
    assert block.error is None
    assert output.data() == BYTES.tolist()


def test_messages_sent_ahead_of_done_are_handled_first():
    seen = []
    block = Listener(lambda message: seen.append(pmt.to_long(message)))
    block.sender_ended = lambda: seen.append("ended")
    top = gr.top_block()
    top.msg_connect(pdu.pdu_remove(pmt.PMT_T), "pdus", block, "in")
    top.start()
    for number in range(100):
        block.post(pmt.intern("in"), pmt.from_long(number))
    block.post(SYSTEM, DONE)
    wait_until(lambda: "ended" in seen)
    top.stop()
    finish(top)
    assert seen[:101] == [*range(100), "ended"]


@pytest.mark.parametrize("kind", [Copy, Wrapper])
def test_a_block_lives_just_as_long_as_its_flowgraph(kind):
    top, output, block = gr.top_block(), sink(np.uint8), kind()
    top.connect(source(BYTES), block, output)
    watched = weakref.ref(block)
    del block
    gc.collect()
    assert watched() is not None
    run(top)
    assert output.data() == BYTES.tolist()
    del top
    gc.collect()
    assert watched() is None
