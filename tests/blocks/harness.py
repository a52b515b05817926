"""Runs flowgraphs for the tests, each under a time-out."""

import threading
import time
from dataclasses import dataclass

import numpy as np
import pmt

import turbomimo as tm
from gnuradio import blocks, gr, turbomimo

TIMEOUT = 60
_SUFFIXES = {"uint8": "b", "float32": "f", "complex64": "c"}


def source(array, vlen=1, tags=(), repeat=False):
    make = getattr(blocks, f"vector_source_{_SUFFIXES[array.dtype.name]}")
    return make(array.ravel().tolist(), repeat, vlen, list(tags))


def sink(dtype, vlen=1):
    return getattr(blocks, f"vector_sink_{_SUFFIXES[np.dtype(dtype).name]}")(vlen)


def tap(top, port, dtype, vlen=1):
    """A new vector sink on an output."""
    block = sink(dtype, vlen)
    top.connect(port, block)
    return block


def data(block, length):
    return np.array(block.data()).reshape(-1, length)


def tag(offset, key, value=0):
    return gr.python_to_tag((offset, pmt.intern(key), pmt.to_pmt(value)))


def tagged(block, key):
    """(offset, value) of each tag with this key that reached a vector sink."""
    found = map(gr.tag_to_python, block.tags())
    return [(each.offset, each.value) for each in found if each.key == key]


def finish(top):
    """Waits for a flowgraph to end by itself."""
    waiter = threading.Thread(target=top.wait, daemon=True)
    waiter.start()
    waiter.join(TIMEOUT)
    if waiter.is_alive():
        top.stop()
        raise AssertionError("the flowgraph hangs")


def run(top, *max_noutput_items):
    top.start(*max_noutput_items)
    finish(top)


def halt(top):
    top.stop()
    finish(top)


def wait_until(condition):
    deadline = time.monotonic() + TIMEOUT
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.005)


def stall(count):
    """The value at which a growing count comes to rest."""
    wait_until(count)
    deadline, before = time.monotonic() + TIMEOUT, None
    while (now := count()) != before:
        assert time.monotonic() < deadline, "the count keeps growing"
        before = now
        time.sleep(0.2)
    return now


@dataclass
class Frames:
    """Random frames, sent through a channel by the library."""

    code: tm.Code
    bits: np.ndarray
    y: np.ndarray
    h: np.ndarray
    noise_var: np.ndarray

    @classmethod
    def draw(cls, count, snr_db, code="regular-256-128", nt=4, nr=4, **layout):
        code = tm.Code.load(code)
        bits = np.random.default_rng(count).integers(0, 2, (count, code.k), np.uint8)
        symbols = tm.Mapper(code, nt, **layout).map(code.encode(bits))
        y, h, noise_var = tm.Channel(nt, nr, seed=3).apply(symbols, snr_db)
        return cls(code, bits, y, h, np.full(y.shape[:2], noise_var, np.float32))

    @property
    def signals(self):
        return self.y, self.h, self.noise_var

    @property
    def shape(self):
        """The arguments with which every receiving block begins."""
        return self.code, self.h.shape[3], self.h.shape[2]

    def feed(self, top, block, tags=(), repeat=False):
        _, nt, nr = self.shape
        antennas = [source(self.y[..., index], 1, tags, repeat) for index in range(nr)]
        sources = [*antennas, source(self.h, nr * nt, (), repeat)]
        sources.append(source(self.noise_var, 1, (), repeat))
        for index, each in enumerate(sources):
            top.connect(each, (block, index))
        return sources


def wire(top, *loop):
    """Connects a controller, the blocks that follow it, and the controller again."""
    outputs, inputs = ["detect"] + ["out"] * len(loop), ["in"] * (len(loop) - 1) + ["decoded"]
    for ends in zip(loop, outputs, [*loop[1:], loop[0]], inputs, strict=False):
        top.msg_connect(*ends)
    return loop[0]


def receiver(top, form, code, nt, nr, **options):
    """The block with the stream ports of a multi-sdr receiver, "fused" or "wired"."""
    if form == "fused":
        return turbomimo.turbo_receiver(code, nt, nr, "multi-sdr", **options)
    controller = turbomimo.turbo_controller(code, nt, nr, **options)
    return wire(top, controller, turbomimo.loop_detector(code), turbomimo.loop_decoder(code))


def transmit(top, bits, code, channel, block, **layout):
    """Connects bits -> encoder -> mapper -> channel -> block, and returns encoder and mapper."""
    nt, nr = channel.channel.nt, channel.channel.nr
    encoder, mapper = turbomimo.ldpc_encoder(code), turbomimo.mimo_mapper(code, nt, **layout)
    top.connect(bits, encoder, mapper)
    for index in range(nt):
        top.connect((mapper, index), (channel, index))
    for index in range(nr + 2):
        top.connect((channel, index), (block, index))
    return encoder, mapper


def outcomes(status, iterations, length):
    """The `decoded` tags that frames with these results must have."""
    names = [tm.Status(int(value)).name.lower() for value in status]
    return [
        (frame * length, {"ok": name != "failed", "status": name, "iterations": count})
        for frame, (name, count) in enumerate(zip(names, iterations.tolist(), strict=True))
    ]
