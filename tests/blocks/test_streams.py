"""What the scheduler can do to a stream of frames."""

import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import turbomimo as tm
from blocks import harness
from blocks.harness import Frames, data, halt, receiver, run, source, tag, tagged, tap, transmit
from gnuradio import blocks, gr, turbomimo
from gnuradio.turbomimo.frames import Batch, FrameBlock, Port

CODE = tm.Code.load("regular-256-128")
both_forms = pytest.mark.parametrize("form", ["fused", "wired"])


def link(form, origin, code=CODE, **options):
    top = gr.top_block()
    block, channel = receiver(top, form, code, 4, 4, **options), turbomimo.mimo_channel(4, 4, 15)
    chain = [origin, *transmit(top, origin, code, channel, block), channel, block]
    return top, chain, tap(top, block, np.uint8)


def random_bits(frames, code=CODE):
    return np.random.default_rng(frames).integers(0, 2, (frames, code.k), np.uint8)


@both_forms
@pytest.mark.parametrize("count", [0, 1, 17, 2500])
def test_any_count_of_frames_comes_out_whole_and_in_order(form, count, caplog):
    bits = random_bits(count)
    top, _, output = link(form, source(bits))
    run(top)
    np.testing.assert_array_equal(data(output, CODE.k), bits)
    assert [offset for offset, _ in tagged(output, "decoded")] == list(range(0, bits.size, CODE.k))
    assert not caplog.text


@both_forms
@pytest.mark.parametrize("name", ["wifi-648-540", "5g-9000-6001"])
def test_frames_longer_than_every_buffer_that_the_user_allows(form, name):
    code = tm.Code.load(name)
    bits = random_bits(3, code)
    top, chain, output = link(form, source(bits), code, batch=2)
    for block in chain:
        block.set_max_output_buffer(512)
    run(top, 100)
    np.testing.assert_array_equal(data(output, code.k), bits)


class Edges(FrameBlock):
    """Gives the first three items of each frame, and the whole frame."""

    def __init__(self, length, batch):
        ports = [Port(np.float32, 3), Port(np.float32, length)]
        super().__init__("edges", ports[1:], ports, batch)
        self.sizes = []

    def process(self, inputs):
        self.sizes.append(len(inputs[0]))
        return Batch([inputs[0][:, :3], inputs[0]])


@given(st.integers(3, 20_000), st.integers(0, 60_000), st.integers(1, 40), st.integers(50, 5000))
def test_no_rate_drops_an_item(length, items, batch, max_noutput_items):
    top, block = gr.top_block(), Edges(length, batch)
    top.connect(source(np.arange(items, dtype=np.float32)), block)
    short, whole = (tap(top, (block, port), np.float32) for port in range(2))
    run(top, max_noutput_items)
    expected = np.arange(items - items % length).reshape(-1, length)
    np.testing.assert_array_equal(data(whole, length), expected)
    np.testing.assert_array_equal(data(short, 3), expected[:, :3])
    assert block.trailing == items % length
    assert max(block.sizes, default=0) <= batch


def test_batches_are_large_behind_a_source_with_a_tiny_buffer():
    top, block, origin = gr.top_block(), Edges(100, 500), blocks.null_source(4)
    origin.set_max_output_buffer(1024)
    top.connect(origin, block, blocks.null_sink(4))
    top.connect((block, 1), blocks.null_sink(4))
    top.start()
    harness.wait_until(lambda: 500 in block.sizes)
    halt(top)


@both_forms
def test_a_trailing_part_of_a_frame_is_reported(form, caplog):
    frames, top = Frames.draw(4, 15), gr.top_block()
    block = receiver(top, form, *frames.shape)
    frames.y = frames.y.reshape(-1, 4)[:-5]
    frames.feed(top, block)
    output = tap(top, block, np.uint8)
    run(top)
    np.testing.assert_array_equal(data(output, 128), frames.bits[:3])
    assert block.trailing == 27
    assert "the input ended 27 items into a frame of 32" in caplog.text


@both_forms
def test_upstream_tags_reach_the_start_of_their_frame_once(form):
    marks = [
        tag(0, "mark", 1),
        tag(127, "mark", 2),
        tag(128, "mark", 3),
        tag(128 * 90 + 7, "mark", 4),
    ]
    top, _, output = link(form, source(random_bits(100), tags=[*marks, tag(5, "decoded")]))
    run(top)
    assert tagged(output, "mark") == [(0, 1), (0, 2), (128, 3), (128 * 90, 4)]
    assert len(tagged(output, "decoded")) == 100


class Drip(gr.sync_block):
    """A source that gives bits only when told to, and never ends."""

    def __init__(self):
        super().__init__("drip", None, [np.uint8])
        self.waiting = []

    def work(self, inputs, outputs):
        time.sleep(0.002)
        bits = self.waiting.pop() if self.waiting else []
        outputs[0][: len(bits)] = bits
        return len(bits)


@both_forms
def test_a_slow_source_does_not_wait_for_a_batch(form, caplog):
    bits, origin = random_bits(3), Drip()
    origin.set_blkd_input_timer_value(1)
    top, _, output = link(form, origin)
    top.start()
    for count, frame in enumerate(bits, 1):
        origin.waiting.append(frame)
        harness.wait_until(lambda count=count: len(output.data()) == count * 128)
    origin.waiting.append(bits[0, :50])
    harness.wait_until(lambda: origin.nitems_written(0) > bits.size)
    halt(top)
    np.testing.assert_array_equal(data(output, 128), bits)
    assert not caplog.text, "a stop is not the end of the input"


@both_forms
def test_a_fast_source_is_held_back(form):
    top, origin = gr.top_block(), blocks.null_source(1)
    block = receiver(top, form, CODE, 4, 4, batch=16)
    encoder, mapper = transmit(top, origin, CODE, turbomimo.mimo_channel(4, 4, 15), block)
    blocked, release = threading.Event(), threading.Event()

    class Stuck(gr.sync_block):
        def work(self, inputs, outputs):
            blocked.set()
            release.wait(harness.TIMEOUT)
            return len(inputs[0])

    stuck = Stuck("stuck", [np.uint8], None)
    top.connect(block, stuck)
    top.start()
    blocked.wait(harness.TIMEOUT)
    held = harness.stall(lambda: origin.nitems_written(0))
    release.set()
    halt(top)
    assert held < 6 * (encoder.batch + mapper.batch) * CODE.k


@both_forms
def test_stop_and_restart(form, caplog):
    frames, top = Frames.draw(50, 4), gr.top_block()
    expected = tm.Receiver(CODE, "multi-sdr").receive(*frames.signals).bits
    block = receiver(top, form, *frames.shape)
    sources = frames.feed(top, block, repeat=True)
    output = tap(top, block, np.uint8)
    top.start()
    for _ in range(3):
        harness.wait_until(lambda: len(output.data()) >= expected.size)
        np.testing.assert_array_equal(output.data()[: expected.size], expected.ravel())
        halt(top)
        for each in sources:
            each.rewind()
        output.reset()
        top.start()
    halt(top)
    assert not caplog.text


@both_forms
def test_ctrl_c_ends_a_run(form, request):
    script = f"""
import sys, threading
sys.path.append({str(request.config.rootpath / "tests")!r})
from gnuradio import blocks, gr, turbomimo
from blocks.harness import receiver, transmit, wait_until
top, code, sink = gr.top_block(), "regular-256-128", blocks.null_sink(1)
block = receiver(top, {form!r}, code, 4, 4)
transmit(top, blocks.null_source(1), code, turbomimo.mimo_channel(4, 4, 3), block)
top.connect(block, sink)
top.start()
def announce():
    wait_until(lambda: sink.nitems_read(0) > 20000)
    print(flush=True)
threading.Thread(target=announce).start()
top.wait()
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as child:
        try:
            child.stdout.readline()
            child.send_signal(signal.SIGINT)
            assert child.wait(harness.TIMEOUT) == 0
        finally:
            child.kill()
